"""The matrix product that every layer comes down to.

A layer has one matrix of weights, or several. A panel holds what they multiply for `ROWS` pixels or
tiles, as (channels / LANES, ROWS, matrices, LANES). The products have the same layout. Callers give
the number of matrices as a constant, so that the innermost loops work at fixed offsets.

Where that is faster, both factors are rounded to int16. A row x of the panel and a column w of the
weights are scaled so that their values fit an int16, and their lengths |x| |w| < 2^31. As
|x . w| <= |x| |w|, their product then fits an int32, whatever the image holds.
"""

from functools import cache
from typing import Any

import numpy as np

from ..._types import Array
from ..compiled.jit import inline, kernel
from ..compiled.pairs import add_product, from_whole, holds_pairs, pairs_are_faster, store_pairs
from ..compiled.simd import (
    HALF,
    LANES,
    Vector,
    half_sums,
    has_many_registers,
    lane,
    least,
    load,
    maximum,
    splat,
    store,
)

ROWS = 6
#: The greatest value, and the greatest lengths of a row and a column. They leave room for rounding.
_GREATEST, _LONGEST_ROW, _LONGEST_COLUMN = 32700, 56000, 38000

#: numba would compile a function anew for each plain constant. LLVM folds these just as well.
_index: Any = np.intp

Six = tuple[Vector, Vector, Vector, Vector, Vector, Vector]


@kernel
def _pairs_are_faster() -> bool:
    return bool(pairs_are_faster())


@cache
def fastest_type() -> type:
    """For weights, on this processor."""
    return np.int16 if _pairs_are_faster() else np.float32


def padded(weights: Array, axis: int) -> Array:
    """With zeros that fill up the last vector of channels along this axis."""
    margins = [(0, 0)] * weights.ndim
    margins[axis] = (0, -weights.shape[axis] % LANES)
    return np.pad(weights, margins)


def arranged(matrices: Array, dtype: type) -> tuple[Array, Array]:
    """(matrices, inputs, outputs) as `multiply` reads them: weights, and each column's unit.

    The weights are (matrices, strips, inputs or pairs of them, outputs of a strip). A strip is as
    wide as the registers allow, and is read from its first value to its last.
    """
    full = padded(padded(matrices.astype(float), 1), 2)
    count, inputs, outputs = full.shape
    if dtype is np.float32:
        weights, units = full.astype(dtype), np.ones((count, outputs))
    else:
        units = np.maximum(
            np.linalg.norm(full, axis=1) / _LONGEST_COLUMN, np.abs(full).max(axis=1) / _GREATEST
        ).clip(1e-20)
        pairs = np.rint(full / units[:, None]).reshape(count, inputs // 2, 2, outputs)
        weights = pairs.swapaxes(2, 3).astype(dtype, order="C").view(np.int32)
    strip = next(n * LANES for n in (3, 2, 1) if outputs % (n * LANES) == 0)
    strips = weights.reshape(count, -1, outputs // strip, strip).swapaxes(1, 2)
    return strips, units.astype(np.float32)


@inline
def place(vector: int, row: int, which: int, matrices: int) -> int:
    """In a panel, counted in vectors."""
    return (vector * ROWS + row) * matrices + which


@inline
def put_row(
    values: Array, vectors: int, matrices: int, weights: Array, panel: Array, row: int
) -> float:
    """Enters (vectors, matrices, LANES) values in a panel, and returns the unit that they get."""
    if not holds_pairs(weights):
        for vector in range(vectors):
            for which in range(matrices):
                value = load(values, (vector * matrices + which) * LANES)
                store(panel, place(vector, row, which, matrices) * LANES, value)
        return np.float32(1)  # type: ignore[return-value]
    # One unit serves all matrices: the sum of each lane's greatest squares bounds every length.
    greatest = splat(1e-20)
    for which in range(0, matrices * LANES, LANES):
        squares = splat(0)
        for vector in range(vectors):
            value = load(values, vector * matrices * LANES + which)
            squares += value * value
        greatest = maximum(greatest, squares)
    halves = half_sums(greatest)
    by_length = (lane(halves, 0) + lane(halves, HALF)) / np.float32(_LONGEST_ROW**2)
    by_value = -lane(least(0 - greatest), 0) / np.float32(_GREATEST**2)
    unit = np.sqrt(max(by_length, by_value))
    scale = splat(np.float32(1) / unit)
    for vector in range(vectors):
        for which in range(matrices):
            value = scale * load(values, (vector * matrices + which) * LANES)
            store_pairs(panel, place(vector, row, which, matrices) * HALF, value)
    return unit  # type: ignore[no-any-return]


@inline
def _zeros() -> Six:
    zero = splat(0)
    return zero, zero, zero, zero, zero, zero


@inline
def _add_products(sums: Six, panel: Array, at: int, down: int, weights: Array, start: int) -> Six:
    """One channel, or one pair, of each row, times a vector of weights."""
    return (
        add_product(sums[0], panel, at, weights, start),
        add_product(sums[1], panel, at + down, weights, start),
        add_product(sums[2], panel, at + 2 * down, weights, start),
        add_product(sums[3], panel, at + 3 * down, weights, start),
        add_product(sums[4], panel, at + 4 * down, weights, start),
        add_product(sums[5], panel, at + 5 * down, weights, start),
    )


@inline
def _store_sums(sums: Six, weights: Array, unit: Vector, out: Array, at: int, down: int) -> None:
    for row in range(ROWS):
        value = unit * from_whole(sums[row]) if holds_pairs(weights) else sums[row]
        store(out, at + row * down, value)


@inline
def _columns(
    panel: Array,
    weights: Array,
    units: Array,
    which: int,
    matrices: int,
    strip: int,
    column: int,
    count: int,
    out: Array,
) -> None:
    """`count` vectors of a strip, from one to three. As a constant, it leaves no branch."""
    _, strips, inputs, width = weights.shape
    per_vector = HALF if holds_pairs(weights) else LANES
    a = b = c = _zeros()
    down, j = matrices * per_vector, (which * strips + strip) * inputs * width + column
    for vector in range(inputs // per_vector):
        start = place(vector, 0, which, matrices) * per_vector
        for k in range(per_vector):
            a = _add_products(a, panel, start + k, down, weights, j)
            if count > 1:
                b = _add_products(b, panel, start + k, down, weights, j + LANES)
            if count > 2:
                c = _add_products(c, panel, start + k, down, weights, j + 2 * LANES)
            j += width
    first, down = strip * width + column, matrices * LANES
    unit, at = which * strips * width + first, place(first // LANES, 0, which, matrices) * LANES
    _store_sums(a, weights, load(units, unit), out, at, down)
    if count > 1:
        _store_sums(b, weights, load(units, unit + LANES), out, at + ROWS * down, down)
    if count > 2:
        _store_sums(c, weights, load(units, unit + 2 * LANES), out, at + 2 * ROWS * down, down)


@inline
def multiply(
    panel: Array, weights: Array, units: Array, which: int, matrices: int, strip: int, out: Array
) -> None:
    """The products with a strip of one matrix. Those of each row count in that row's unit."""
    zero, one, two, three = _index(0), _index(1), _index(2), _index(3)
    vectors, layer = weights.shape[3] // LANES, (weights, units, which, _index(matrices))
    if has_many_registers() and vectors == three:
        _columns(panel, *layer, strip, zero, three, out)
    elif has_many_registers() and vectors == two:
        _columns(panel, *layer, strip, zero, two, out)
    else:  # what 16 registers of eight lanes can hold
        for vector in range(vectors):
            _columns(panel, *layer, strip, vector * LANES, one, out)
