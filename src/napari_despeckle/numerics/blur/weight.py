"""The automatic TV weight for a blurred image.

A stronger blur leaves less noise to hold back, and more contrast makes gradients cheaper. The
powers were fitted to photographs and phantoms under Gaussian and motion blur, at noise from 0.4%
to 8% of the range. With no blur, the weight is the usual one for denoising.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._types import Array

_SIDE = 5


def local_means(windows: Array) -> Array:
    """5 x 5 means of (n, height, width) windows: the valid part, and NaN near holes."""
    for axis in 1, 2:
        windows = sliding_window_view(windows, min(_SIDE, windows.shape[axis]), axis).mean(axis=-1)
    return windows


def contrast(means: Array, sigma: Array | float) -> float:
    """The scene's mean slope, in noise deviations per pixel, from its `local_means`."""
    sigma = np.broadcast_to(sigma, means.shape)
    slopes = np.diff(means, axis=1) / sigma[:, 1:], np.diff(means, axis=2) / sigma[:, :, 1:]
    known = [np.abs(slope[np.isfinite(slope) & (slope != 0)]) for slope in slopes]
    down, across = (float(values.mean()) if values.size else 0.0 for values in known)
    noise_alone = 2 / math.pi * 2 / _SIDE**3
    return math.sqrt(max(down * across - noise_alone, 0.02**2))


def relative_weight(psf: Array, contrast: float) -> float:
    """The weight of plain TV in noise deviations, for a PSF of unit sum."""
    passed = min(float(np.sum(psf**2)), 1.0)
    return float(0.22 * passed**0.22 * contrast ** (-0.4 * (1 - passed)) + 0.45 * passed**1.5)
