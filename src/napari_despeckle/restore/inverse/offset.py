"""The camera's offset in a blurred plane or volume, from the frequencies that optics do not pass.

The survey must tell noise from a scene of any sharpness, so on a small stack its offset can be off
by tens of photons, and rings dig down to it. A blurred image is simpler: its finest detail is noise
alone. The variance of that detail is a line in the brightness, and the offset is where it meets 0.
A correlation of the noise scales the line, and does not move that point.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._types import Array
from ...noise.moments import Moments
from ...noise.statistics import MAD_OF_GAUSSIAN, slope_weights

#: The fourth difference, which is taken down and across.
_FINEST = np.array([1, -4, 6, -4, 1]) / math.sqrt(70)
#: So many neighbouring values of it tell as much as one independent value.
_REDUNDANCY = 7
#: The rounds of reweighting, and the variances beyond which a squared value is no noise.
_ROUNDS, _MOST_VARIANCES = 4, 16
#: That of a standard normal value.
_MEDIAN_SQUARE = MAD_OF_GAUSSIAN**2
#: In standard errors: the least slope that shows photon noise, and the margin under the offset.
_LEAST_SLOPE, _MARGIN = 8, 1
#: The fewest values to fit, and the quantile of the brightness under which weights grow no more.
_FEWEST, _DARK = 2000, 0.1
#: Detail under this share of the brightness is the rounding of floating-point numbers.
_ROUNDING = 1e-12
#: No offset lies above this quantile of an image's local means.
_DARKEST = 0.01


def with_offset(moments: Moments, windows: Array, means: Array) -> Moments:
    """For photon noise: with the higher of the two offsets, held under the image's dark parts."""
    known = means[~np.isnan(means)]
    if not (moments.linear and known.size):
        return moments
    offset = max(moments.lowest, offset_of(windows, means))
    return replace(moments, lowest=min(offset, max(float(np.quantile(known, _DARKEST)), 0)))


def offset_of(windows: Array, means: Array) -> float:
    """A low estimate from (n, height, width) windows and their `local_means`, or else -inf."""
    if min(windows.shape[1:]) < _FINEST.size:
        return -math.inf
    power, level = _filtered(windows, _FINEST) ** 2, _filtered(windows, _FINEST**2)
    usable = power > (_ROUNDING * level) ** 2  # neither holes, nor padding, nor saturation
    if np.count_nonzero(usable) < _FEWEST:
        return -math.inf
    power, level, around = power[usable], level[usable], means[usable]
    dark, middle = np.quantile(around, (_DARK, 0.5))
    if not (is_bright := around > middle).any():
        return -math.inf
    # A first line through medians, which hot pixels do not move.
    least = np.median(power[around <= dark]) / _MEDIAN_SQUARE
    slope = np.median(power[is_bright] / (around[is_bright] - dark)) / _MEDIAN_SQUARE
    variance = least + slope * np.maximum(around - dark, 0)

    # Each value is weighted by 1 / variance². `level` holds much noise, which would flatten a plain
    # fit, so the wider mean `around` serves as an instrumental variable.
    for _ in range(_ROUNDS):
        weight = (least / variance) ** 2 * (power < _MOST_VARIANCES * variance)
        weight /= weight.sum()
        influence = slope_weights(level, around, weight)
        if not (slope := influence @ power) > 0:
            return -math.inf
        mean_level, mean_power = weight @ level, weight @ power
        variance = np.maximum(mean_power + slope * (around - mean_level), least)

    # A squared normal value has a variance of twice its squared mean.
    error = math.sqrt(2 * _REDUNDANCY * np.sum((influence * variance) ** 2))
    if slope < _LEAST_SLOPE * error:
        return -math.inf
    return float(mean_level - mean_power / (slope - _MARGIN * error))


def _filtered(windows: Array, taps: Array) -> Array:
    for axis in 1, 2:
        windows = sliding_window_view(windows, taps.size, axis) @ taps
    return windows
