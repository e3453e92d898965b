"""The network of `denoise` as the prior of `deblur`, by half-quadratic splitting.

Each round fits the data near the last estimate, and denoises that fit. The penalty parameter grows
from round to round, and the network is told less noise with it (Zhang and others, 2021).
"""

import math

import numpy as np

from ..._types import Array, Mask, Progress
from ...noise.families.gaussian import GaussianLikelihood
from ...numerics.blur.operator import Blur
from ...numerics.smoothing import gaussian_blur
from ..priors.learned.prior import estimate

# The noise that the network is told of in each round, in deviations of the data's.
_SIGMAS = (10.0, 6.0, 3.6, 2.2, 1.3)
# The penalty parameter, which holds a fit to the last estimate. Under about 0.18, noise builds up
# from round to round.
_PENALTY = 0.25
_STEPS = 12
# The window in pixels over which the sum is kept, the deviations that count there, and the steps.
_FLUX_SIGMA, _FLUX_DEVIATIONS, _FLUX_STEPS = 3.0, 1.5, 3
# The window in pixels over which two scenes' misfits are compared, and the mean excesses of the
# squared misfit, in variances, between which the variational scene takes over.
_MISFIT_SIGMA, _EXCESSES = 1.5, (0.3, 0.7)
# Its share elsewhere. The errors of the two partly cancel.
_LEAST_SHARE = 0.15


def refined(
    scene: Array,
    blur: Blur,
    data: Array,
    seen: Mask,
    sigma: Array,
    strength: float,
    progress: Progress,
) -> Array:
    """`sigma` is the noise's deviation at each pixel of the `data`."""
    weights, plain = seen / sigma**2, GaussianLikelihood(1.0, 0.0)
    for i, factor in enumerate(_SIGMAS):
        progress(i / len(_SIGMAS))
        fit = _fitted(
            scene, blur, data, weights, _PENALTY * max(strength, 1e-3) / (factor * sigma) ** 2
        )
        scene = estimate(plain, fit, None, factor * sigma, (0.0, 0.0), scene.copy)
    return scene


def with_flux_of(
    data: Array, scene: Array, blur: Blur, seen: Mask, sigma: Array, floor: float
) -> Array:
    """The scene with the data's local sum, wherever the two differ by more than noise.

    The network knows nothing of that sum, and draws a bright point too bright. The difference goes
    to the pixels by their height over the floor, if there is one.
    """
    noise_in_window = gaussian_blur(sigma**2, _FLUX_SIGMA) / (4 * math.pi * _FLUX_SIGMA**2)
    for _ in range(_FLUX_STEPS):
        missing = gaussian_blur(blur.adjoint(seen * (data - blur.forward(scene))), _FLUX_SIGMA)
        missing *= np.maximum(1 - _FLUX_DEVIATIONS**2 * noise_in_window / (missing**2 + 1e-30), 0)
        if math.isinf(floor):
            scene = scene + missing
            continue
        height = scene - floor
        present = gaussian_blur(blur.adjoint(seen * blur.forward(height)), _FLUX_SIGMA)
        scene = scene + height * np.clip(missing / np.maximum(present, 1e-6), -0.5, 0.5)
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
