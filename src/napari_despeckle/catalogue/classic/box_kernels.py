"""The filters that need only each window's mean and variance. A window ends at the border.

Running sums make them cost the same for any window. They are in double precision, or a bright
target would leave a trail behind it.
"""

import math

import numpy as np

from ..._types import Array, Mask
from ...numerics.compiled.jit import inline, kernel

MEAN, VARIATION, LEE, KUAN, GAMMA_MAP = range(5)


def box_filtered(
    kind: int, image: Array, valid: Mask | None, window: int, looks: float = 1.0
) -> Array:
    """VARIATION is the variance over the squared mean."""
    present = np.empty((0, 0), np.float32) if valid is None else valid.astype(np.float32)
    out, sums = np.empty(image.shape, np.float32), np.zeros((6, image.shape[1] + 2 * window))
    _filter(
        kind, np.ascontiguousarray(image, np.float32), present, window // 2, 1 / looks, sums, out
    )
    return out


@inline
def _add_row(image: Array, present: Array, i: int, sign: float, sums: Array, first: int) -> None:
    row, counts, totals, squares = image[i], sums[0, first:], sums[1, first:], sums[2, first:]
    if present.size:
        for j in range(row.size):
            weight = sign * present[i, j]
            counts[j] += weight
            totals[j] += weight * row[j]
            squares[j] += weight * row[j] * row[j]
    else:
        for j in range(row.size):
            counts[j] += sign
            totals[j] += sign * row[j]
            squares[j] += sign * row[j] * row[j]


@kernel
def _filter(
    kind: int, image: Array, present: Array, radius: int, noise: float, sums: Array, out: Array
) -> None:
    """The first three `sums` run down the columns, and the others along the row."""
    height, width = image.shape
    side, counts, totals, squares = 2 * radius + 1, sums[3], sums[4], sums[5]
    for i in range(-radius, height):
        if i + radius < height:
            _add_row(image, present, i + radius, 1.0, sums, side)
        if i > radius:
            _add_row(image, present, i - radius - 1, -1.0, sums, side)
        if i < 0:
            continue
        count = total = square = 0.0
        for j in range(width + radius):
            count += sums[0, j + side] - sums[0, j]
            total += sums[1, j + side] - sums[1, j]
            square += sums[2, j + side] - sums[2, j]
            counts[j], totals[j], squares[j] = count, total, square
        _estimate(kind, image[i], counts[radius:], totals[radius:], squares[radius:], noise, out[i])


@inline
def _estimate(
    kind: int, row: Array, counts: Array, totals: Array, squares: Array, noise: float, out: Array
) -> None:
    shrink = 1 / (1 + noise) if kind == KUAN else 1.0
    for j in range(row.size):
        count, total = max(counts[j], 1.0), totals[j]
        mean, variation = (
            total / count,
            max(count * squares[j] / (total * total + 1e-300) - 1, 1e-30),
        )
        if kind == GAMMA_MAP:
            shape = (1 + noise) / max(variation - noise, 1e-9)
            b = (shape - 1 / noise - 1) * mean
            root = (b + math.sqrt(max(b * b + 4 * shape * mean * row[j] / noise, 0.0))) / (
                2 * shape
            )
            out[j] = mean if variation <= noise else root if variation < 2 * noise else row[j]
        else:
            gain = 0.0 if kind == MEAN else shrink * max(1 - noise / variation, 0.0)
            out[j] = variation if kind == VARIATION else mean + gain * (row[j] - mean)
