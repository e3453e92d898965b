"""Pixels that stand far above the means of the eight boxes around them."""

import numpy as np

from .._types import Array, Mask
from .jit import inline, kernel

BOX = 5
_AWAY = 6


@inline
def _background(means: Array, i: int, j: int) -> float:
    """The second highest mean: an edge or a line raises it, but not one other target nearby."""
    first = second = 0.0
    for y in range(i - _AWAY, i + _AWAY + 1, _AWAY):
        for x in range(j - _AWAY, j + _AWAY + 1, _AWAY):
            if 0 <= y < means.shape[0] and 0 <= x < means.shape[1] and (y != i or x != j):
                first, second = max(first, means[y, x]), max(second, min(first, means[y, x]))
    return second


@kernel
def outliers(image: Array, means: Array, alone: float, beside: float) -> tuple[Mask, int]:
    """Those over `alone` times their background, with their neighbours over `beside` times it.

    Also returns how many there are of the first kind. A mean of 0 marks a box without data.
    """
    height, width = image.shape
    found, count = np.zeros((height, width), np.bool_), 0
    for i in range(height):
        above = means[i - _AWAY if i >= _AWAY else min(i + _AWAY, height - 1)]
        below = means[i + _AWAY if i + _AWAY < height else max(i - _AWAY, 0)]
        row, suspects = image[i], 0
        for j in range(width):
            suspects += row[j] > np.float32(0.5 * alone) * min(above[j], below[j])
        for j in range(width if suspects else 0):
            if row[j] > np.float32(0.5 * alone) * min(above[j], below[j]):
                background = _background(means, i, j)
                if 0 < alone * background < row[j]:
                    count += 1
                    for y in range(max(i - 1, 0), min(i + 2, height)):
                        for x in range(max(j - 1, 0), min(j + 2, width)):
                            found[y, x] |= image[y, x] > beside * background
    return found, count
