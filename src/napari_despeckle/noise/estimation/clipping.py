"""The floor and the ceiling of a sample, where it was clipped."""

import math

import numpy as np

from ..._types import Array
from ..statistics import median
from .constants import CLIPPING


def bounds_of(sample: Array) -> tuple[float, float]:
    """The floor and the ceiling. Each is infinite where nothing was clipped."""
    return -_ceiling(sample, -1), _ceiling(sample, 1)


def _ceiling(sample: Array, sign: int) -> float:
    """The top of `sign` times it, if pixels pile up there and the noise around reaches up to it.

    Counts of a few photons, dropouts and padding pile up too, but stand apart from other values.
    """
    end = (np.fmax if sign > 0 else np.fmin).reduce(sample, None, initial=-sign * math.inf)
    is_top = sample == end
    if (piled := np.count_nonzero(is_top)) < CLIPPING.fewest_pixels:
        return math.inf
    gaps = sign * (end - sample[..., 1:][is_top[..., :-1]])
    gaps = gaps[gaps > 0]
    if gaps.size < CLIPPING.fewest_pixels:
        return math.inf
    reach = end - sign * CLIPPING.near * median(gaps)
    is_near = sample >= reach if sign > 0 else sample <= reach
    if not np.count_nonzero(is_near) - piled > CLIPPING.reached * gaps.size:
        return math.inf
    near = sign * sample[is_near & ~is_top]
    is_piled = gaps.size > CLIPPING.pile * np.count_nonzero(near == near.max())
    return sign * float(end) if is_piled else math.inf
