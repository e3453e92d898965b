"""Pixels that stand far outside the range of their eight neighbours."""

import numpy as np

from .._types import Array
from .compiled.jit import kernel
from .compiled.simd import LANES, load, maximum, minimum, splat, store, total, where_less


def lone_pixels(image: Array, factor: float, least: float, sign: int) -> tuple[Array, Array]:
    """The rows and columns of the pixels that lie further above their second highest neighbour than
    `factor` times its lead over the second lowest, and than `least`.

    With a `sign` of -1, the same for dark ones. The border is mirrored.
    """
    height, width = image.shape
    padded = np.empty((height + 2, width + 2 + LANES), np.float32)
    np.multiply(image, sign, out=padded[1:-1, 1 : width + 1], casting="same_kind")
    for grid, size in (padded, height), (padded.T, width):
        grid[0], grid[size + 1 :] = grid[min(2, size)], grid[max(size - 1, 1)]
    found = np.empty(image.size + 1, np.int32)
    return np.divmod(found[: _search(padded, width, factor, float(least), found)], width)


@kernel
def _search(padded: Array, width: int, factor: float, least: float, found: Array) -> int:
    stride, count = padded.shape[1], 0
    flags = np.empty(LANES, np.float32)
    for row in range(len(padded) - 2):
        for first in range(0, width, LANES):
            at = row * stride + first
            top = high = splat(-3e38)
            bottom = low = splat(3e38)
            for k in range(9):
                if k != 4:
                    value = load(padded, at + k // 3 * stride + k % 3)
                    top, high = maximum(top, value), maximum(high, minimum(top, value))
                    bottom, low = minimum(bottom, value), minimum(low, maximum(bottom, value))
            bar = high + maximum(factor * (high - low), least)
            is_lone = where_less(bar, load(padded, at + stride + 1), splat(1), 0)
            if total(is_lone):
                store(flags, 0, is_lone)
                for j in range(min(LANES, width - first)):
                    found[count] = row * width + first + j
                    count += flags[j] > 0
    return count
