"""Wrapped phases, in radians."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._types import Array

#: In radians: how far rounding may carry a phase beyond its turn.
_SLACK = 0.01
#: In pixels: the side of the squares in which fringes are sought.
_SIDE = 32


def is_wrapped(low: float, high: float) -> bool:
    """Whether values from `low` to `high` fit the turn from -pi to pi, or that from 0 to 2 pi."""
    return any(
        start - _SLACK <= low and high <= start + math.tau + _SLACK for start in (-math.pi, 0)
    )


def peakedness(values: Array) -> float:
    """How plain the fringes in a complex plane are. It is about 7.5 for white noise.

    It is the highest power in the spectrum of a square's phases, over the mean, on average.
    A constant phase has none.
    """
    side = min(_SIDE, *values.shape)
    phase = np.angle(values)
    is_varying = (phase != np.roll(phase, 1, 0)) | (phase != np.roll(phase, 1, 1))
    phasors = np.nan_to_num(np.exp(1j * phase) * (values != 0) * is_varying)
    squares = sliding_window_view(phasors, (side, side))[::side, ::side]
    power = np.abs(np.fft.fft2(squares)) ** 2
    peaks, means = power.max((-2, -1)), power.mean((-2, -1))
    return float(peaks.sum() / means.sum()) if means.any() else 0.0
