"""Statistics of an image on a grid of 4 x 4 cells."""

import numpy as np

from ..._types import Array
from ...numerics.compiled.jit import kernel
from ...numerics.compiled.simd import (
    LANES,
    load,
    load_within,
    maximum,
    minimum,
    pair_maxima,
    pair_sums,
    splat,
    store,
)

CELL = 4
_SPAN = CELL * LANES


def sums_and_peaks(image: Array, scale: float, is_squared: bool) -> tuple[Array, Array]:
    """Of the positive part of `scale` times a float32 image, or of its square, up to 1e30."""
    rows, columns = (-(-size // CELL) for size in image.shape)
    inside = np.zeros(-(-columns // LANES) * _SPAN, np.float32)
    inside[: image.shape[1]] = scale
    out = np.empty((2, rows, inside.size // CELL), np.float32)
    _fold(np.ascontiguousarray(image), inside, is_squared, out)
    return out[0, :, :columns], out[1, :, :columns]


@kernel
def _fold(image: Array, scales: Array, is_squared: bool, out: Array) -> None:
    for row in range(out.shape[1]):
        for first in range(0, scales.size, _SPAN):
            a = b = c = d = p = q = r = s = splat(0)
            for j in range(first, first + _SPAN, LANES):
                total = peak = splat(0)
                for i in range(CELL * row, min(CELL * row + CELL, len(image))):
                    value = load_within(image, i * image.shape[1] + j) * load(scales, j)
                    value = minimum(maximum(value, 0), 1e15 if is_squared else 1e30)
                    value = value * value if is_squared else value
                    total, peak = total + value, maximum(peak, value)
                a, b, c, d, p, q, r, s = b, c, d, total, q, r, s, peak
            at = row * out.shape[2] + first // CELL
            store(out, at, pair_sums(pair_sums(a, b), pair_sums(c, d)))
            store(out, at + out.size // 2, pair_maxima(pair_maxima(p, q), pair_maxima(r, s)))


def second_highest_around(means: Array) -> Array:
    """Of the eight cells that lie two cells away, with 0 beyond the border."""
    rows, columns = means.shape
    padded = np.zeros((rows + 4, columns + 4 + LANES), np.float32)
    padded[2:-2, 2 : columns + 2] = means
    out = np.empty((rows, padded.shape[1]), np.float32)
    _second_highest(padded, columns, out)
    return out[:, :columns]


@kernel
def _second_highest(padded: Array, columns: int, out: Array) -> None:
    stride = padded.shape[1]
    for row in range(len(out)):
        for at in range(row * stride, row * stride + columns, LANES):
            first = second = splat(0)
            for k in range(9):
                if k != 4:
                    mean = load(padded, at + k // 3 * 2 * stride + k % 3 * 2)
                    first, second = maximum(first, mean), maximum(second, minimum(first, mean))
            store(out, at, second)
