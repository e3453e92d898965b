"""Convolutions of 3 x 3 by Winograd's minimal filtering, F(4 x 4, 3 x 3) of Lavin and Gray (2016).

    Y = A' [ sum over the input channels of (G g G') * (B' d B) ] A

gives a tile Y of 4 x 4 outputs from a patch d of 6 x 6 inputs and the filter g, with 36 products
in place of 144. For each of the 36, the sum is a matrix product.

Images are (height, width, channels), with whole vectors of channels.
"""

import numpy as np

from ..._types import Array
from ..compiled.jit import helper, inline, kernel
from ..compiled.simd import LANES, Vector, load, maximum, prefetch, splat, store
from .panels import ROWS, SLAB, Six, arranged, multiply

_TILE, _PATCH = 4, 6
_PRODUCTS = _PATCH**2
#: The panels of tiles that are transformed at a time. They stay in the second-level cache.
_PANELS = 2
_G = np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24


def transformed(filters: Array) -> Array:
    """G g G' for filters of (outputs, inputs, 3, 3), arranged for `convolve`."""
    matrices = np.einsum("ay,bx,oiyx->abio", _G, _G, filters.astype(float), optimize=True)
    return arranged(matrices.reshape(_PRODUCTS, *matrices.shape[2:]))


def scratch_size(channels: int) -> int:
    """Of each of the two scratch arrays of `convolve`."""
    return _PRODUCTS * (_PANELS * ROWS * channels + LANES)


@inline
def _forward(d: Six) -> Six:
    """B' d"""
    even, odd = d[4] - 4 * d[2], d[3] - 4 * d[1]
    other_even, other_odd = d[4] - d[2], 2 * (d[3] - d[1])
    first, last = 4 * d[0] - 5 * d[2] + d[4], 4 * d[1] - 5 * d[3] + d[5]
    return first, even + odd, even - odd, other_even + other_odd, other_even - other_odd, last


@inline
def _backward(m: Six) -> tuple[Vector, Vector, Vector, Vector]:
    """A' m"""
    even, odd, other_even, other_odd = m[1] + m[2], m[1] - m[2], m[3] + m[4], m[3] - m[4]
    first, last = m[0] + even + other_even, odd + 8 * other_odd + m[5]
    return first, odd + 2 * other_odd, even + 4 * other_even, last


@inline
def _load_six(array: Array, at: int, stride: int) -> Six:
    return (
        load(array, at),
        load(array, at + stride),
        load(array, at + 2 * stride),
        load(array, at + 3 * stride),
        load(array, at + 4 * stride),
        load(array, at + 5 * stride),
    )


@inline
def _transform_patch(
    source: Array, start: int, down: int, across: int, work: Array, out: Array, at: int, step: int
) -> None:
    """B' d B of one vector of channels. `down`, `across` and `step` are strides."""
    for y in range(_PATCH):
        row = _forward(_load_six(source, start + y * down, across))
        for x in range(_PATCH):
            store(work, (y * _PATCH + x) * LANES, row[x])
    for x in range(_PATCH):
        column = _forward(_load_six(work, x * LANES, _PATCH * LANES))
        for y in range(_PATCH):
            store(out, at + (y * _PATCH + x) * step, column[y])


@helper
def _gather(image: Array, top: int, left: int, work: Array, out: Array, at: int, step: int) -> None:
    """Transforms the patch with this corner. Beyond the image, it holds zeros."""
    height, width, channels = image.shape
    is_inside = 0 <= top <= height - _PATCH and 0 <= left <= width - _PATCH
    for vector in range(channels // LANES):
        start, to = (top * width + left) * channels + vector * LANES, at + vector * SLAB
        if is_inside:
            _transform_patch(image, start, width * channels, channels, work, out, to, step)
            continue
        for y in range(_PATCH):
            for x in range(_PATCH):
                value = splat(0)
                if 0 <= top + y < height and 0 <= left + x < width:
                    value = load(image, start + (y * width + x) * channels)
                store(work, (y * _PATCH + x) * LANES, value)
        _transform_patch(work, 0, _PATCH * LANES, LANES, work, out, to, step)


@helper
def _scatter(
    products: Array,
    at: int,
    step: int,
    work: Array,
    bias: Array,
    rectify: bool,
    add: bool,
    image: Array,
    top: int,
    left: int,
) -> None:
    """Writes the tile with this corner, as far as it lies in the image."""
    height, width, channels = image.shape
    for vector in range(channels // LANES):
        for x in range(_PATCH):
            column = _backward(_load_six(products, at + vector * SLAB + x * step, _PATCH * step))
            for y in range(_TILE):
                store(work, (y * _PATCH + x) * LANES, column[y])
        offset = load(bias, vector * LANES)
        for y in range(min(_TILE, height - top)):
            row = _backward(_load_six(work, y * _PATCH * LANES, LANES))
            for x in range(_TILE):
                if left + x < width:
                    to = ((top + y) * width + left + x) * channels + vector * LANES
                    value = maximum(row[x] + offset, 0) if rectify else row[x] + offset
                    store(image, to, value + load(image, to) if add else value)


@inline
def _prefetch_row(image: Array, y: int, left: int) -> None:
    """One row of a tile."""
    _, width, channels = image.shape
    for offset in range(0, _TILE * channels, LANES):
        prefetch(image, (y * width + left) * channels + offset)


@kernel
def convolve(
    image: Array,
    weights: Array,
    bias: Array,
    rectify: bool,
    add: bool,
    out: Array,
    patches: Array,
    products: Array,
) -> None:
    """The correlation with `transformed` filters, plus the bias, with zeros beyond the border.

    With `rectify`, negative values become 0. With `add`, the result is added to `out`.
    """
    height, width, inputs = image.shape
    outputs, across = out.shape[2], -(-width // _TILE)
    tiles, work = -(-height // _TILE) * across, np.empty(_PRODUCTS * LANES, np.float32)
    # One vector more, lest all 36 parts compete for the same lines of the cache.
    step_in, step_out = _PANELS * ROWS * inputs + LANES, _PANELS * ROWS * outputs + LANES
    for first in range(0, tiles, _PANELS * ROWS):
        count = min(_PANELS * ROWS, tiles - first)
        for k in range(count):
            y, x = divmod(first + k, across)
            at = k // ROWS * ROWS * inputs + k % ROWS * LANES
            _gather(image, _TILE * y - 1, _TILE * x - 1, work, patches, at, step_in)
        for which in range(_PRODUCTS):
            for row in range(0, count, ROWS):
                start, at = which * step_in + row * inputs, which * step_out + row * outputs
                multiply(patches, start, weights, which, products, at)
                # Meanwhile, fetch these tiles' outputs and the next ones' inputs, a few at a time.
                turn = 2 * (which * _PANELS + row // ROWS)
                for part in range(turn, min(turn + 2, _TILE * count)):
                    y, x = divmod(first + part // _TILE, across)
                    _prefetch_row(out, _TILE * y + part % _TILE, _TILE * x)
                    y, x = divmod(first + count + part // _TILE, across)
                    _prefetch_row(image, _TILE * y + part % _TILE + 1, _TILE * x + 1)
        for k in range(count):
            y, x = divmod(first + k, across)
            at = k // ROWS * ROWS * outputs + k % ROWS * LANES
            _scatter(products, at, step_out, work, bias, rectify, add, out, _TILE * y, _TILE * x)
