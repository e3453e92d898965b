"""Any prior of `denoise` as that of `deblur`, by half-quadratic splitting.

Each round fits the data near the last estimate, and denoises that fit. The penalty parameter grows
from round to round, and the prior is told less noise with it (Zhang and others, 2021).
"""

import numpy as np

from ..._types import Array, Mask, Progress
from ...noise.families import Gaussian
from ...numerics.blur.operator import Blur
from ...numerics.smoothing import gaussian_blur
from ..observed import Observed
from ..priors.registry import PriorKind

# The noise that the prior is told of in each round, in deviations of the data's.
_SIGMAS = (10.0, 6.0, 3.6, 2.2, 1.3)
# The penalty parameter, which holds a fit to the last estimate. Under about 0.18, noise builds up
# from round to round.
_PENALTY = 0.25
_STEPS = 12
# The window in pixels over which two scenes' misfits are compared, and the mean excesses of the
# squared misfit, in variances, between which the variational scene takes over.
_MISFIT_SIGMA, _EXCESSES = 1.5, (0.3, 0.7)
# Its share elsewhere. The errors of the two partly cancel.
_LEAST_SHARE = 0.15


def refined(
    kind: PriorKind,
    scene: Array,
    blur: Blur,
    data: Array,
    seen: Mask,
    sigma: Array,
    strength: float,
    progress: Progress,
) -> Array:
    """`sigma` is the noise's deviation at each pixel of the `data`."""
    weights, prior = seen / sigma**2, kind.made(Gaussian(1), 0.0)
    for i, factor in enumerate(_SIGMAS):
        progress(i / len(_SIGMAS))
        fit = _fitted(
            scene, blur, data, weights, _PENALTY * max(strength, 1e-3) / (factor * sigma) ** 2
        )
        scene = prior.restore(Observed(fit, None, factor * sigma), lambda _: None)
    return scene


def where_it_fits(
    data: Array, learned: Array, variational: Array, blur: Blur, seen: Mask, sigma: Array
) -> Array:
    """The learned scene, giving way to the variational one where that explains the data far better.

    The network has seen no scene of bare points, and spreads them out again.
    """
    ours, theirs = (
        np.square(seen * (data - blur.forward(scene)) / sigma) for scene in (learned, variational)
    )
    is_worse = np.interp(gaussian_blur(ours - theirs, _MISFIT_SIGMA), _EXCESSES, (0, 1))
    share = np.minimum(2 * gaussian_blur(is_worse.astype(np.float32), _MISFIT_SIGMA), 1)
    share = _LEAST_SHARE + (1 - _LEAST_SHARE) * share
    return np.asarray(learned + share * (variational - learned))


def _fitted(start: Array, blur: Blur, data: Array, weights: Array, penalty: Array) -> Array:
    """Minimises ``sum weights (K u - data)^2 + sum penalty (u - start)^2``.

    Chebyshev's iteration, unlike conjugate gradients, takes no sum over the tile, so tiles agree.
    """
    scale = 1 / (blur.majorant(weights) + penalty)
    least = float((penalty * scale).min())
    centre, radius = (1 + least) / 2, (1 - least) / 2
    change, rho = np.zeros_like(start), radius / centre
    step = change
    for i in range(_STEPS):
        residual = scale * (
            blur.adjoint(weights * (data - blur.forward(start + change))) - penalty * change
        )
        if i:
            rho, before = 1 / (2 * centre / radius - rho), rho
            step = rho * before * step + 2 * rho / radius * residual
        else:
            step = residual / centre
        change = change + step
    return np.asarray(start + change)
