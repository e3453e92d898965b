"""The bank of filters that look for structure in a residual, and what noise gives under each."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._types import Array
from . import constants as C

FILTER = np.dtype(
    [
        # The standard deviations across slices and, in pixels, across the thing itself.
        ("depth", np.float32),
        ("width", np.float32),
        # A line spans so many rows, and moves by `slope` columns in each. If it `is_level`, rows
        # and columns change roles. A blob has a length of 0.
        ("length", np.float32),
        ("slope", np.float32),
        ("is_level", np.bool_),
        # For a filter f and unit noise n: the standard deviations of sum(f n) / sum(f), and of
        # sum(f n) / |f|. The second is 1 for white noise.
        ("in_mean", np.float32),
        ("gain", np.float32),
        *((name, np.float32) for name in C.Ramp._fields),
    ],
    align=True,
)
FINDING = np.dtype(
    [
        ("slice", np.int32),
        ("row", np.float32),
        ("column", np.float32),
        # Its index in the bank.
        ("filter", np.int32),
        # Its significance in the residual, which has a sign, and in the result.
        ("removed", np.float32),
        ("shown", np.float32),
        # What is added to its filter's ramp.
        ("caution", np.float32),
        # The noise's skewness by its model, and the factor by which its measured tail is longer.
        ("skewness", np.float32),
        ("tail", np.float32),
        # Its significance in what the stronger findings have left, if any of it was taken out.
        ("taken", np.float32),
        # Those of a line that was taken out, as they were fitted.
        ("length", np.float32),
        ("slope", np.float32),
    ]
)
#: The columns of a filter's tally: how many of its responses were tried, how many exceeded its
#: noise's standard deviation, and how many lay beyond the `TAIL` and the `FAR_TAIL` on each side.
TRIED, LARGE, UNDER, OVER, FAR_UNDER, FAR_OVER = TALLY = range(6)

#: A line of length n has the n + 1 slopes -1, -1 + 2 / n, ... 1.
LINE_LENGTHS = tuple(
    2**power for power in range(C.SHORTEST_LINE.bit_length() - 1, C.LONGEST_LINE.bit_length())
)
_LAGS = np.arange(-24, 25)


class Group(NamedTuple):
    """Filters that are searched for at once."""

    depth: float
    #: The side of the cells on which that is done.
    cell: int
    #: Where they lie in the bank.
    filters: slice


class Bank(NamedTuple):
    filters: Array
    groups: tuple[Group, ...]

    def copy_of_filters(self) -> Array:
        """As bytes, which is many times quicker than NumPy's copy of one field after another."""
        return self.filters.view(np.uint8).copy().view(FILTER)

    def for_noise(self, factor: float) -> "Bank":
        """For noise that is so many times as strong."""
        if factor == 1:
            return self
        filters = self.copy_of_filters()
        filters["in_mean"] *= factor
        filters["gain"] *= factor
        return Bank(filters, self.groups)


@lru_cache(32)
def bank_for(correlation: tuple[float, ...]) -> Bank:
    """For the noise of a plane or a volume, with its correlation along each axis."""
    count = None if len(correlation) == 3 else 1
    deep, down, across = (0.0, *correlation)[-3:]
    parts: list[tuple[float, int, Array]] = []
    for depth in C.BLOB_DEPTHS[:count]:
        for cell, widths in C.BLOB_WIDTHS.items():
            has_pixels = cell > 1 or depth == C.BLOB_DEPTHS[0]
            own = widths if has_pixels else widths[1:]
            parts.append((depth, cell, _blobs(depth, own, (deep, down, across))))
    for depth in C.LINE_DEPTHS[:count]:
        for cell in C.LINE_CELLS:
            parts.append((depth, cell, _lines(depth, cell, (deep, down, across), is_level=False)))
            parts.append((depth, cell, _lines(depth, cell, (deep, across, down), is_level=True)))
    groups, first = [], 0
    for depth, cell, filters in parts:
        groups.append(Group(depth, cell, slice(first, first + len(filters))))
        first += len(filters)
    return Bank(np.concatenate([filters for *_, filters in parts], dtype=FILTER), tuple(groups))


def are_blobs_under(filters: Array, width: float) -> Array:
    return np.asarray((filters["width"] < width) & (filters["length"] == 0))


def _blobs(depth: float, widths: tuple[float, ...], correlation: tuple[float, ...]) -> Array:
    rows = []
    for width in widths:
        axes = map(_along_axis, (depth, width, width), correlation)
        share, factor = map(math.prod, zip(*axes, strict=True))
        is_pixel = width == C.BLOB_WIDTHS[1][0]
        ramp = C.PIXELS if is_pixel else C.POINTS if width < C.WIDEST_SPOT else C.BLOBS
        rows.append((depth, width, 0, 0, False, (share * factor) ** 0.5, factor**0.5, *ramp))
    return np.array(rows, FILTER)


def _lines(depth: float, cell: int, correlation: tuple[float, ...], is_level: bool) -> Array:
    """`correlation` is that across slices, along the axis that the lines follow, and across it.

    The variance of sum(f n) / |f| is the sum, over all lags, of the noise's correlation times that
    of f with itself.
    """
    deep, along, across = correlation
    width = cell * C.LINE_WIDTH
    lengths = cell * np.repeat(LINE_LENGTHS, np.add(LINE_LENGTHS, 1))
    slopes = np.concatenate([np.linspace(-1, 1, length + 1) for length in LINE_LENGTHS])
    rows, columns = (_LAGS[rho ** (_LAGS**2) > 1e-3] for rho in (along, across))
    apart = columns - slopes[:, None, None] * rows[:, None]
    sideways = np.exp(-((apart / (2 * width)) ** 2)) @ across ** (columns**2)
    overlap = np.maximum(1 - np.abs(rows) / lengths[:, None], 0)
    deep_share, deep_factor = _along_axis(depth, deep)
    factor = deep_factor * ((sideways * overlap) @ along ** (rows**2))
    share = deep_share * _along_axis(width, 0.0)[0] / lengths
    noise = np.sqrt(share * factor), np.sqrt(factor)
    filters = np.empty(len(lengths), FILTER)
    values = depth, width, lengths, slopes, is_level, *noise, *C.LINES
    for name, value in zip(FILTER.names or (), values, strict=True):
        filters[name] = value
    return filters


@lru_cache(256)
def _along_axis(width: float, rho: float) -> tuple[float, float]:
    """For a Gaussian f: sum(f²) / sum(f)², and the sum of rho^(d²) times its autocorrelation."""
    reach = math.ceil(3 * width)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    overlaps = np.convolve(taps, taps)
    lags = np.arange(overlaps.size) - overlaps.size // 2
    return taps @ taps / taps.sum() ** 2, overlaps @ rho ** (lags**2) / (taps @ taps)
