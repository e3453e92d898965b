"""Point targets: pixels far brighter than speckle could make their surroundings.

One dominant scatterer has no speckle to remove, and any prior would dim it and spread it. The test
is an ordered-statistic CFAR detector.
"""

import math

import numpy as np

from .._types import Array, Mask
from ..kernels.outliers import BOX, outliers
from ..kernels.smoothing import smooth
from ..noise.models import Speckle
from ..noise.padding import stacked

# In deviations of the intensity's cube root, which is Gaussian: one false target in 1e9 pixels,
# and one false neighbour of a target in 1e3.
_ALONE, _BESIDE = 6.0, 3.1
# With many looks, ordinary bright detail would pass the test, and the prior keeps that well.
_LEAST_ALONE, _LEAST_BESIDE = 22.0, 5.0


def _quantile(looks: float, deviations: float) -> float:
    return max(1 - 1 / (9 * looks) + deviations / (3 * math.sqrt(looks)), 1) ** 3


def point_targets(values: Array, valid: Mask | None, noise: Speckle, level: float) -> Mask | None:
    """A volume is searched slice by slice."""
    if values.ndim == 3:
        masks = [None] * len(values) if valid is None else valid
        found = [point_targets(*pair, noise, level) for pair in zip(values, masks, strict=True)]
        return stacked(found, values.shape)
    intensity = _intensity(values, noise.domain, level)
    taps = np.full(BOX // 2 + 1, 1 / BOX, np.float32)
    if valid is None:
        means = smooth(intensity, taps)
    else:
        intensity *= valid
        support = smooth(valid.astype(np.float32), taps)
        means = smooth(intensity, taps) / np.maximum(support, 0.3) * (support > 0.3)
    alone = max(_quantile(noise.looks, _ALONE), _LEAST_ALONE)
    beside = max(_quantile(noise.looks, _BESIDE), _LEAST_BESIDE)
    targets, count = outliers(intensity, means, alone, beside)
    return targets if count else None


def _intensity(values: Array, domain: str, level: float) -> Array:
    with np.errstate(over="ignore"):
        if domain == "db":
            relative = np.exp((values - level) * (math.log(10) / 10))
        else:
            relative = values / (abs(level) or 1.0)
        relative = np.clip(relative.astype(np.float32, copy=False), 0, 1e15)
    return np.square(relative, out=relative) if domain == "amplitude" else relative
