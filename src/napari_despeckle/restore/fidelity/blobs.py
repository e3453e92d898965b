"""The search of one level of a residual's pyramid for blobs."""

import math
from functools import cache
from typing import Any

import numpy as np

from ..._types import Array
from ...numerics.compiled.jit import helper, inline, kernel
from ...numerics.compiled.simd import LANES, absolute, lane, least, load_within, minimum
from ...numerics.smoothing import gaussian_taps, smooth_into
from .constants import BLOB_SURROUNDINGS, FAR_TAIL, MOST_RELIEF, TAIL, WIDEST_SPOT
from .residual import Residual


def taps_of(width: float, cell: int) -> Array:
    """The blur that makes a blob of this width from the mean of a cell, which is a blur already."""
    return gaussian_taps(math.sqrt(width**2 - (cell**2 - 1) / 12) / cell)


def find_blobs(level: Residual, cell: int, filters: Array, tallies: Array, found: Array) -> int:
    """Fill in the filters' tallies and the findings, in cells. Gives the number of findings."""
    taps, ends = _all_taps(tuple(filters["width"].tolist()), cell)
    return _search(*level, taps, ends, filters, tallies, found)


@cache
def _all_taps(widths: tuple[float, ...], cell: int) -> tuple[Array, Array]:
    """One after the other, and where each blob's begin and end."""
    windows = [taps_of(width, cell) for width in widths]
    return np.concatenate(windows), np.cumsum([0, *map(len, windows)])


@kernel
def _search(
    values: Array,
    result: Array,
    scale: Array,
    taps: Array,
    ends: Array,
    filters: Array,
    tallies: Array,
    found: Array,
) -> int:
    heights, blurred = (
        np.empty(values.shape[1:], np.float32),
        np.empty(values.shape[1:], np.float32),
    )
    count = 0
    for k in range(len(values)):
        _heights(result[k], scale[k], heights)
        for n in range(len(filters)):
            smooth_into(values[k], taps[ends[n] : ends[n + 1]], blurred)
            first, count = count, _peaks(blurred, heights, filters[n], tallies[n], found, count)
            for new in range(first, count):
                found[new]["slice"], found[new]["filter"] = k, n
    return count


@inline
def _height(above: Array, row: Array, below: Array, left: Any, j: Any, right: Any) -> Any:
    """How far a pixel lies over all of the eight around it, or under all of them."""
    a, b, c, d = above[left], above[j], above[right], row[left]
    e, f, g, h = row[right], below[left], below[j], below[right]
    highest = max(max(max(a, b), max(c, d)), max(max(e, f), max(g, h)))
    lowest = min(min(min(a, b), min(c, d)), min(min(e, f), min(g, h)))
    return max(row[j] - highest, lowest - row[j], np.float32(0))


@helper
def _heights(result: Array, scale: Array, out: Array) -> None:
    """In standard deviations of the noise."""
    height, width = result.shape
    apart, gap = BLOB_SURROUNDINGS, np.uintp(BLOB_SURROUNDINGS)
    for i in range(height):
        above, below = result[max(i - apart, 0)], result[min(i + apart, height - 1)]
        row, heights, weights = result[i], out[i], scale[i]
        for j in range(min(apart, width)):
            end = width - 1 - j
            heights[j] = _height(above, row, below, 0, j, min(j + apart, width - 1))
            heights[end] = _height(above, row, below, max(end - apart, 0), end, width - 1)
        for left in range(np.uintp(max(width - 2 * apart, 0))):
            heights[left + gap] = _height(above, row, below, left, left + gap, left + gap + gap)
        for j in range(width):
            heights[j] *= weights[j]


@helper
def _peaks(blurred: Array, heights: Array, blob: Array, tally: Array, found: Array, at: int) -> int:
    """Enter from `at` on the peaks of a blurred residual that may reach the blob's ramp."""
    unit, most_shown = np.float32(1) / blob["in_mean"], blob["most_shown"]
    response, tail, far = blob["response"] * unit, np.float32(TAIL), np.float32(FAR_TAIL)
    bar = np.float32(blob["low"] - (MOST_RELIEF if blob["width"] < WIDEST_SPOT else 0))
    for i in range(len(blurred)):
        means, shown = blurred[i], heights[i]
        tried = large = over = under = far_over = far_under = passing = np.int32(0)
        for j in range(len(means)):
            z = means[j] * unit
            tried, large = _counted(tried, z != 0), _counted(large, abs(z) > np.float32(1))
            under, over = _counted(under, z < -tail), _counted(over, z > tail)
            far_under, far_over = _counted(far_under, z < -far), _counted(far_over, z > far)
            passing = _counted(passing, abs(z) + min(response * shown[j], most_shown) > bar)
        for column, count in enumerate((tried, large, under, over, far_under, far_over)):
            tally[column] += count
        for first in range(0, len(means) if passing else 0, LANES):
            evidence = minimum(response * load_within(shown, first), most_shown)
            evidence += absolute(load_within(means, first)) * unit
            if lane(least(bar - evidence), 0) > 0:
                continue
            for j in range(first, min(first + LANES, len(means))):
                if lane(evidence, j - first) > bar and at < len(found) and _is_peak(blurred, i, j):
                    new, at = found[at], at + 1
                    new["row"], new["column"] = i, j
                    new["removed"], new["shown"] = means[j] * unit, response * shown[j]
    return at


@inline
def _counted(count: np.int32, holds: bool) -> np.int32:
    """In 32 bits, which keeps the loop's vectors as wide as its floats."""
    return np.int32(count + np.int32(holds))


@inline
def _is_peak(plane: Array, i: int, j: int) -> bool:
    for y in range(max(i - 1, 0), min(i + 2, plane.shape[0])):
        for x in range(max(j - 1, 0), min(j + 2, plane.shape[1])):
            if plane[y, x] * plane[i, j] > plane[i, j] * plane[i, j]:
                return False
    return True
