"""The search of one level of a residual's pyramid for lines at every angle.

The sum along a line is that of its two halves, so the sums of all lines of one length follow from
those of half that length. That is the fast discrete Radon transform (Götz and Druckmüller, 1996;
Brady, 1998), stopped at short lines. It finds those that run down more than across. The others are
found in the transposed residual.
"""

import math

import numpy as np

from ..._types import Array
from ...numerics.compiled.jit import helper, inline, kernel
from ...numerics.compiled.simd import (
    LANES,
    TAGS,
    absolute,
    load,
    maximum,
    splat,
    store,
    tagged,
    total,
    where_less,
)
from .bank import LARGE, TRIED
from .constants import FAINT_RIDGE, LINE_SURROUNDINGS, LONGEST_LINE, SHORTEST_LINE
from .residual import Residual

#: The sums of two rows, which run straight down, come first. Then come the n + 1 slopes of each
#: length n from 4 on.
_STAGES = LONGEST_LINE.bit_length() - 1
_FIRSTS = (0, *np.cumsum([1, *(2**stage * 2 + 1 for stage in range(1, _STAGES))]).tolist())
_FIRST_TESTED = _FIRSTS[SHORTEST_LINE.bit_length() - 2]
#: The zeros on either side of a row of sums.
_MARGIN = LONGEST_LINE // 4 + LANES
#: A line's height in the result is the mean of so many places.
_PLACES = 8


def find_lines(level: Residual, cell: int, filters: Array, tallies: Array, found: Array) -> int:
    """As `find_blobs`, for all the lines that run down, or for all the level ones."""
    views = (one.swapaxes(1, 2) if filters["is_level"][0] else one for one in level)
    values, result, scale = (one.ravel() for one in level)
    slices, height, width = (first := next(views)).shape
    layout = slices, height, width, *(stride // first.itemsize for stride in first.strides[1:])
    count = _search(values, result, scale, layout, filters, tallies, found)
    if filters["is_level"][0]:
        new = found[:count]
        new["row"], new["column"] = new["column"].copy(), new["row"].copy()
    return count


@kernel
def _search(
    values: Array,
    result: Array,
    scale: Array,
    layout: tuple[int, ...],
    filters: Array,
    tallies: Array,
    found: Array,
) -> int:
    """`layout` has the shape of the flat arrays, and their steps down and across.

    Each length keeps the sums of its last two blocks of rows. Any two blocks in a row make a line
    of twice their length, and every other such line is a block of that length.
    """
    slices, height, width, down, across = layout
    pitch, count = -(-width // LANES) * LANES + 2 * _MARGIN, 0
    sums = np.zeros((2, _FIRSTS[-2] * pitch), np.float32)
    pairs, best = np.empty((height // 2, width + 2), np.float32), np.empty(pitch, np.float32)
    counts, tried = np.zeros(len(filters) * LANES, np.float32), np.zeros(_STAGES)
    for k in range(slices if height >= SHORTEST_LINE else 0):
        plane = slice(k * height * width, (k + 1) * height * width)
        _paired(values[plane], down, across, pairs)
        for i in range(height // 2):
            pixels = _blurred_across(pairs[i], sums[i % 2, _MARGIN : _MARGIN + width])
            stage, block = 1, i
            while block and stage < _STAGES:
                upper, lower, length = sums[(block - 1) % 2], sums[block % 2], 2 << stage
                if length >= SHORTEST_LINE:
                    _tested(upper, lower, stage, width, filters, counts, best)
                    tried[stage] += pixels
                    first = count
                    count = _peaks(upper, lower, stage, width, filters, best, found, count)
                    for new in found[first:count]:
                        new["slice"], new["row"] = k, block * length / 2 - 0.5
                        line = filters[new["filter"]]
                        new["shown"] = _shown(
                            result[plane], scale[plane], layout, new, line, length
                        )
                if block % 2 == 0 or length == LONGEST_LINE:
                    break
                _joined(upper, lower, stage, width, sums[block // 2 % 2])
                stage, block = stage + 1, block // 2
    for stage in range(1, _STAGES):
        for line in range(
            max(_FIRSTS[stage] - _FIRST_TESTED, 0), _FIRSTS[stage + 1] - _FIRST_TESTED
        ):
            tallies[line, TRIED], tallies[line, LARGE] = (
                tried[stage],
                total(load(counts, line * LANES)),
            )
    return count


@helper
def _paired(plane: Array, down: int, across: int, out: Array) -> None:
    """The sums of each two rows, with the first and the last column repeated."""
    width = out.shape[1] - 2
    if across == 1:
        for i in range(len(out)):
            upper, lower, row = plane[2 * i * down :], plane[(2 * i + 1) * down :], out[i, 1:]
            for j in range(width):
                row[j] = upper[j] + lower[j]
    else:
        for first in range(0, width, LANES):  # which stay in the cache
            for i in range(np.uintp(len(out))):
                for j in range(np.uintp(first), np.uintp(min(first + LANES, width))):
                    at = np.uintp(j * np.uintp(across) + i + i)
                    out[i, j + np.uintp(1)] = plane[at] + plane[at + np.uintp(1)]
    for i in range(len(out)):
        out[i, 0], out[i, -1] = out[i, 1], out[i, -2]


@helper
def _blurred_across(row: Array, out: Array) -> int:
    """Gives the number of pixels with data."""
    pixels = 0
    for j in range(len(out)):
        out[j] = np.float32(0.25) * (row[j] + row[j + 2]) + np.float32(0.5) * row[j + 1]
        pixels += out[j] != 0
    return pixels


@inline
def _halves(stage: int, s: int, pitch: int) -> tuple[int, int]:
    """Where the sums of the upper and the lower half of the lines with slope number s begin."""
    lean = 2 * s - (2 << stage)
    half = _FIRSTS[stage - 1] + (0 if stage == 1 else (s + (lean < 0)) // 2)
    start = half * pitch + _MARGIN
    return start - (lean + 2) // 4, start + lean // 4


@inline
def _offset(stage: int, s: int) -> float:
    """The mean column of a line's pixels, less the column that holds its sum.

    Its halves lie whole pixels apart, so each stage may shift it by half a pixel.
    """
    offset = 0.0
    for level in range(stage, 0, -1):
        lean = 2 * s - (2 << level)
        offset += 0.5 * (lean // 4 - (lean + 2) // 4)
        s = (s + (lean < 0)) // 2
    return offset


@helper
def _joined(upper: Array, lower: Array, stage: int, width: int, out: Array) -> None:
    pitch = len(out) // _FIRSTS[-2]
    for s in range((2 << stage) + 1):
        (above, below), into = _halves(stage, s, pitch), (_FIRSTS[stage] + s) * pitch + _MARGIN
        for j in range(0, width, LANES):
            store(out, into + j, load(upper, above + j) + load(lower, below + j))


@helper
def _tested(
    upper: Array, lower: Array, stage: int, width: int, filters: Array, counts: Array, best: Array
) -> None:
    """Count the large lines of two blocks, and leave in `best` each column's largest one.

    That is its significance, with the number of its slope as a tag.
    """
    length, pitch = 2 << stage, len(best)
    best[:] = 0
    for s in range(length + 1):
        line, (above, below) = _FIRSTS[stage] - _FIRST_TESTED + s, _halves(stage, s, pitch)
        unit, large = np.float32(1 / (length * filters[line]["in_mean"])), splat(0)
        for j in range(0, width, LANES):
            size = absolute(load(upper, above + j) + load(lower, below + j)) * unit
            store(best, j, maximum(load(best, j), tagged(size, splat(s))))
            large += where_less(1, size, 1, 0)
        store(counts, line * LANES, load(counts, line * LANES) + large)


@helper
def _peaks(
    upper: Array,
    lower: Array,
    stage: int,
    width: int,
    filters: Array,
    best: Array,
    found: Array,
    at: int,
) -> int:
    """Enter from `at` on the peaks of `best` that may reach the ramp, each with its slope."""
    bits, bar = best.view(np.int32), filters[0]["low"] - filters[0]["most_shown"]
    for j in range(width):
        if best[j] <= bar or best[j] < max(best[max(j - 1, 0)], best[j + 1]) or at == len(found):
            continue
        new, s, at = found[at], bits[j] % TAGS, at + 1
        above, below = _halves(stage, s, len(best))
        new["column"], new["filter"] = j + _offset(stage, s), _FIRSTS[stage] - _FIRST_TESTED + s
        new["removed"] = math.copysign(best[j], upper[above + j] + lower[below + j])
    return at


@helper
def _shown(
    result: Array, scale: Array, layout: tuple[int, ...], found: Array, line: Array, length: int
) -> float:
    """The significance of the faint ridge, or valley, that the result has along a line.

    Its height is the mean over the places, less the standard error of that mean. So spots that lie
    on the line by chance count for little. It must have the sign of what was removed.
    """
    (_, _, width, down, across), heights, squares = layout, 0.0, 0.0
    for place in range(_PLACES):
        along = length * ((place + 0.5) / _PLACES - 0.5)
        row, j = (
            int(found["row"] + along + 0.5) * down,
            int(found["column"] + line["slope"] * along + 0.5),
        )
        if LINE_SURROUNDINGS <= j < width - LINE_SURROUNDINGS:
            at, gap = row + j * across, LINE_SURROUNDINGS * across
            left, middle, right = result[at - gap], result[at], result[at + gap]
            over, under = middle - max(left, right), min(left, right) - middle
            size = max(over, under, 0) * scale[at]
            size = max(min(size, 2 * FAINT_RIDGE - size), 0)
            heights += size if (over > 0) == (found["removed"] > 0) else -size
            squares += size**2
    mean = heights / _PLACES
    error = math.sqrt(max(squares / _PLACES - mean**2, 0.0) / (_PLACES - 1))
    shown: float = max(mean - error, 0.0) * line["response"] / line["in_mean"]
    return shown
