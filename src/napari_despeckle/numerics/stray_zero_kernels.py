"""The search for dead pixels. `stray_zeros.lift_dead_pixels` says what they are."""

import math

import numpy as np

from .._types import Array
from .compiled.jit import helper, inline, kernel


@inline
def _mirrored(index: int, size: int) -> int:
    return max(size - 1 - abs(size - 1 - abs(index)), 0)


@helper
def _suspects(
    above: Array, row: Array, below: Array, lowest: float, least: float, out: Array
) -> None:
    """Mark the zeros that have one more beside them at most, and four pixels over the `least`.

    Dim images are full of zeros, and this loop spares nearly all of them a closer look.
    """
    out[0] = out[-1] = True
    one, two = np.uintp(1), np.uintp(2)
    for j in range(np.uintp(max(len(row) - 2, 0))):
        positive = bright = np.int32(0)
        for value in (
            *(above[j], above[j + one], above[j + two], row[j]),
            *(row[j + two], below[j], below[j + one], below[j + two]),
        ):
            positive, bright = np.int32(positive + (value > 0)), np.int32(bright + (value > least))
        is_zero = (row[j + one] <= 0) & (row[j + one] >= lowest)
        out[j + one] = is_zero & (positive >= 7) & (bright >= 4)


@helper
def _sorted_around(values: Array, i: int, j: int, out: Array) -> None:
    count = 0
    for k in range(9):
        if k != 4:
            y, x = _mirrored(i + k // 3 - 1, len(values)), _mirrored(j + k % 3 - 1, values.shape[1])
            value = float(values[y, x])
            for place in range(count):
                out[place], value = min(out[place], value), max(out[place], value)
            out[count], count = value, count + 1


@kernel
def lift(
    values: Array, bounds: Array, law: tuple[float, float, float], far_above: float, out: Array
) -> None:
    """Write each dead pixel's floor to `out`.

    `bounds` are the lowest value that counts as zero, and the least that four neighbours exceed.
    """
    (constant, linear, square), (height, width) = law, values.shape
    is_suspect, around = np.empty(width, np.bool_), np.empty(8)
    for i in range(height):
        above, below = values[_mirrored(i - 1, height)], values[_mirrored(i + 1, height)]
        _suspects(above, values[i], below, bounds[0], bounds[1], is_suspect)
        for j in range(width):
            if not (is_suspect[j] and bounds[0] <= values[i, j] <= 0):
                continue
            _sorted_around(values, i, j, around)
            median = max(0.5 * (around[3] + around[4]), 0.0)
            deviation = math.sqrt(max(constant + (linear + square * median) * median, 0.0))
            floor = median - 2 * deviation
            # A pixel of a thin dark line has two dark neighbours, and stays.
            is_lone = floor > 0 and around[1] > floor / 2 and around[4] > bounds[1]
            if is_lone and (values[i, j] == 0 or around[1] > far_above * deviation):
                out[i, j] = floor
