"""Giving a deblurred scene the light that the data show around each place."""

import math

import numpy as np

from ..._types import Array, Mask
from ...numerics.blur.operator import Blur
from ...numerics.blur.scaled_gradient import ScaledGradient
from ...numerics.blur.scaled_gradient_kernels import LEAST_SHARE
from ...numerics.smoothing import gaussian_blur

# The window in pixels over which the sum is kept, the deviations that count there, and the steps.
_FLUX_SIGMA, _FLUX_DEVIATIONS, _FLUX_STEPS = 3.0, 1.5, 3
# For a volume: the window in pixels, and the steps.
_VOLUME_SIGMA, _VOLUME_STEPS = 2.5, 2


def with_flux_of(
    data: Array, scene: Array, blur: Blur, seen: Mask, sigma: Array, floor: float
) -> Array:
    """The scene with the data's local sum, wherever the two differ by more than noise.

    A prior knows nothing of that sum, and may draw a bright point too bright. The difference goes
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


def restore_flux(descent: ScaledGradient, spacing: tuple[float, ...]) -> None:
    """Scale a volume's estimate u by the factor that the likelihood alone asks for in each window.

    That is 1 - blur(u slope) / blur(u sensitivity). The prior dims a faint spot by a twentieth, and
    the floor under the variance raises a background of few photons. No step may follow.
    """
    sigma, sensitivity = _VOLUME_SIGMA * min(spacing) / np.array(spacing), descent.unfloored()
    for _ in range(_VOLUME_STEPS):
        loss = gaussian_blur(descent.slope_at(descent.u) * descent.u, sigma)
        loss /= gaussian_blur(sensitivity * descent.u, sigma)
        descent.u *= np.maximum(1 - loss, LEAST_SHARE)
