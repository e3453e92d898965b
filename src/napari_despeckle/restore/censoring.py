"""Clipped pixels, which say "at least this" or "at most this".

Each gets the value that it is expected to have had, given that it was clipped and given the level
around it. That level depends on those values in turn, so this is a few steps of the EM algorithm.
"""

import math

import numpy as np

from .._types import Array, Mask
from ..noise.estimation.fit import PlaneNoise
from ..noise.models import Speckle, correlation_per_axis, grain_of
from ..noise.moments import deviation_of
from ..numerics.smoothing import masked_blur
from .prior import Observed

_STEPS, _SIGMA = 4, 1.8
# A floor near zero says next to nothing, and must dig no pit. In cube roots of the intensity.
_DEEPEST = 0.4
#: In pixels.
REACH = 8


def clipped(values: Array, noise: PlaneNoise) -> Mask | None:
    masks = [values == bound for bound in (noise.floor, noise.ceiling) if math.isfinite(bound)]
    mask = np.logical_or.reduce(masks) if masks else None
    return mask if mask is not None and mask.any() else None


def fading(values: Array, valid: Mask | None, at_bound: Mask, noise: PlaneNoise) -> Mask:
    """The clipped pixels whose surroundings come within the noise's reach. Others are padding."""
    others = ~at_bound if valid is None else valid & ~at_bound
    sigmas = np.array([0.01, 2.0, 2.0][-values.ndim :])
    around = masked_blur(sigmas, others)(values.astype(np.float32))[at_bound]
    is_near = masked_blur(sigmas, None)(others.astype(np.float32))[at_bound] > 1e-4
    bound, result = values[at_bound], np.zeros(values.shape, bool)
    result[at_bound] = is_near & (np.abs(bound - around) < 1.7 * deviation_of(noise.model, bound))
    return result


def imputed(seen: Observed, at_bound: Mask, noise: PlaneNoise) -> Array:
    from scipy import special  # slow to import

    model, values = noise.model, seen.values.copy()
    at = np.nonzero(at_bound if seen.valid is None else at_bound & seen.valid)
    is_linear = isinstance(model, Speckle) and model.domain != "db"
    # In this power of the values, the noise is nearly Gaussian.
    power = (1 + (getattr(model, "domain", "") == "amplitude")) / 3 if is_linear else 1
    origin = 0.0 if is_linear else noise.ceiling if math.isfinite(noise.ceiling) else noise.floor
    x = (np.maximum(values, 0) ** power if is_linear else values - origin).astype(np.float32)
    bound, side = x[at], np.where(values[at] == noise.ceiling, 1, -1)
    grain = grain_of(correlation_per_axis(model, values.ndim))
    blur = masked_blur(_SIGMA * min(grain, 3) ** 0.5, seen.valid)
    # Over thermal noise, the signal is a small difference between two estimates. Going half way
    # keeps an error in them from pushing it to zero.
    share = 0.5 if noise.pedestal else 1.0
    for _ in range(_STEPS):
        mean = blur(x)[at].astype(float)
        if isinstance(model, Speckle) and is_linear:
            deviation = mean / (3 * math.sqrt(model.looks))
        else:
            deviation = deviation_of(model, mean + origin)
        deviation = deviation * (1 if seen.field is None else seen.field[at]) + 1e-30
        beyond = np.clip(side * (bound - mean) / deviation, -20, 1e6)
        excess = math.sqrt(2 / math.pi) / special.erfcx(beyond / math.sqrt(2)) - beyond
        expected = bound + share * side * deviation * excess
        x[at] = np.maximum(expected, _DEEPEST * mean) if is_linear else expected
    values[at] = x[at].astype(float) ** (1 / power) + origin
    return values
