"""The matrix product that every layer comes down to.

A panel holds the channels of `ROWS` pixels as (channels / LANES, ROWS, LANES), so that the
innermost loop reads it at fixed offsets. Weights are (outputs / LANES, inputs, LANES).
"""

import numpy as np

from ..._types import Array
from ..compiled.jit import helper, inline
from ..compiled.simd import LANES, Vector, has_many_registers, load, load_one, splat, store

ROWS = 12
#: The values of a panel that belong to one vector of channels.
SLAB = ROWS * LANES
_HALF_SLAB = SLAB // 2

Six = tuple[Vector, Vector, Vector, Vector, Vector, Vector]


def padded(weights: Array, axis: int) -> Array:
    """With zeros that fill up the last vector of channels along this axis."""
    margins = [(0, 0)] * weights.ndim
    margins[axis] = (0, -weights.shape[axis] % LANES)
    return np.pad(weights, margins)


def arranged(matrices: Array) -> Array:
    """Matrices of (..., inputs, outputs), as `multiply` reads them."""
    full = padded(padded(matrices, -1), -2)
    return full.reshape(*full.shape[:-1], -1, LANES).swapaxes(-2, -3)


@inline
def _zeros() -> Six:
    zero = splat(0)
    return zero, zero, zero, zero, zero, zero


@inline
def _add_products(sums: Six, panel: Array, at: int, weights: Vector) -> Six:
    """One channel of six pixels, times its weights."""
    return (
        sums[0] + weights * load_one(panel, at),
        sums[1] + weights * load_one(panel, at + LANES),
        sums[2] + weights * load_one(panel, at + 2 * LANES),
        sums[3] + weights * load_one(panel, at + 3 * LANES),
        sums[4] + weights * load_one(panel, at + 4 * LANES),
        sums[5] + weights * load_one(panel, at + 5 * LANES),
    )


@inline
def _store_six(panel: Array, at: int, sums: Six) -> None:
    for row in range(6):
        store(panel, at + row * LANES, sums[row])


@inline
def _one_vector(
    source: Array, start: int, inputs: int, weights: Array, first: int, out: Array, at: int
) -> None:
    """One vector of outputs for six pixels: what 16 registers of eight lanes can hold."""
    sums = _zeros()
    for slab in range(inputs // LANES):
        for lane in range(LANES):
            w = load(weights, first + (slab * LANES + lane) * LANES)
            sums = _add_products(sums, source, start + slab * SLAB + lane, w)
    _store_six(out, at, sums)


@inline
def _three_vectors(
    source: Array, start: int, inputs: int, weights: Array, first: int, out: Array, at: int
) -> None:
    a = b = c = _zeros()
    stride = inputs * LANES
    for slab in range(inputs // LANES):
        for lane in range(LANES):
            i, j = start + slab * SLAB + lane, first + (slab * LANES + lane) * LANES
            a = _add_products(a, source, i, load(weights, j))
            b = _add_products(b, source, i, load(weights, j + stride))
            c = _add_products(c, source, i, load(weights, j + 2 * stride))
    _store_six(out, at, a)
    _store_six(out, at + SLAB, b)
    _store_six(out, at + 2 * SLAB, c)


@inline
def _two_vectors(
    source: Array, start: int, inputs: int, weights: Array, first: int, out: Array, at: int
) -> None:
    a = b = _zeros()
    stride = inputs * LANES
    for slab in range(inputs // LANES):
        for lane in range(LANES):
            i, j = start + slab * SLAB + lane, first + (slab * LANES + lane) * LANES
            a = _add_products(a, source, i, load(weights, j))
            b = _add_products(b, source, i, load(weights, j + stride))
    _store_six(out, at, a)
    _store_six(out, at + SLAB, b)


@helper
def multiply(source: Array, start: int, weights: Array, which: int, out: Array, at: int) -> None:
    """The panel at `start` of `source`, times `weights[which]`, to the panel at `at` of `out`."""
    _, vectors, inputs, _ = weights.shape
    done = 0
    while done < vectors:
        left = vectors - done if has_many_registers() else 1
        count = 3 if left % 3 == 0 else min(left, 2)
        first = (which * vectors + done) * inputs * LANES
        for half in range(2):
            i, j = start + half * _HALF_SLAB, at + done * SLAB + half * _HALF_SLAB
            if count == 3:
                _three_vectors(source, i, inputs, weights, first, out, j)
            elif count == 2:
                _two_vectors(source, i, inputs, weights, first, out, j)
            else:
                _one_vector(source, i, inputs, weights, first, out, j)
        done += count
