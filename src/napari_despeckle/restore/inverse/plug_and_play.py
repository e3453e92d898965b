"""Any prior of `denoise` as that of `deblur`, by half-quadratic splitting.

Each round fits the data near the last estimate, and denoises that fit. The penalty parameter grows
from round to round, and the prior is told less noise with it (Zhang and others, 2021).
"""

import numpy as np

from ..._types import Array, Mask, Progress
from ...noise.families import Gaussian
from ...numerics.blur.operator import Blur
from ..observed import Observed
from ..priors.registry import PriorKind

# The noise that the prior is told of in each round, in deviations of the data's.
_SIGMAS = (10.0, 6.0, 3.6, 2.2, 1.3)
# The penalty parameter, which holds a fit to the last estimate. Under about 0.18, noise builds up
# from round to round.
_PENALTY = 0.25
_STEPS = 12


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
