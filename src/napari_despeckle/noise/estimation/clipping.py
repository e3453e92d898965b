"""The floor and the ceiling of a sample, where it was clipped."""

import math

import numpy as np

from ..._types import Array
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
    if np.count_nonzero(is_top) < CLIPPING.fewest_pixels:
        return math.inf
    top, sample = sign * float(end), sign * sample
    gaps = top - sample[..., 1:][is_top[..., :-1]]
    gaps = gaps[gaps > 0]
    if gaps.size < CLIPPING.fewest_pixels:
        return math.inf
    near = sample[(sample < top) & (sample >= top - CLIPPING.near * np.median(gaps))]
    is_reached = near.size > CLIPPING.reached * gaps.size
    is_piled = is_reached and gaps.size > CLIPPING.pile * np.count_nonzero(near == near.max())
    return top if is_piled else math.inf
