"""Convolutions of 3 x 3 by Winograd's minimal filtering, F(4 x 4, 3 x 3) of Lavin and Gray (2016).

    Y = A' [ sum over the input channels of (G g G') * (B' d B) ] A

gives a tile Y of 4 x 4 outputs from a patch d of 6 x 6 inputs and the filter g, with 36 products
in place of 144. For each of the 36, the sum is a matrix product.

The matrices interpolate at 0, ±2/3, ±3/2 and infinity. Those points amplify rounding errors half as
much as the usual 0, ±1 and ±2.

Images are (height, width, channels), with whole vectors of channels.
"""

import math

import numpy as np

from ..._types import Array
from ..compiled.jit import inline, kernel
from ..compiled.simd import LANES, Vector, load, maximum, prefetch, splat, store
from .panels import ROWS, Six, multiply, place, put_row

_TILE, _PATCH = 4, 6
_PRODUCTS = _PATCH**2
_P, _Q = 2 / 3, 3 / 2
_POINTS = (0, _P, -_P, _Q, -_Q)
_G = np.array(
    [x ** np.arange(3) / math.prod(x - y for y in _POINTS if y != x) for x in _POINTS] + [[0, 0, 1]]
)


def transformed(filters: Array) -> Array:
    """G g G' for filters of (outputs, inputs, 3, 3), as the matrices of `convolve`."""
    matrices = np.einsum("ay,bx,oiyx->baio", _G, _G, filters.astype(float), optimize=True)
    return np.asarray(matrices.reshape(_PRODUCTS, *matrices.shape[2:]))


def scratch_size(channels: int) -> int:
    """Of each of the three scratch arrays of `convolve`."""
    return ROWS * _PRODUCTS * channels


@inline
def _forward(d: Six) -> Six:
    """B' d"""
    even, odd = d[4] - _Q * _Q * d[2], d[3] - _Q * _Q * d[1]
    other_even, other_odd = d[4] - _P * _P * d[2], d[3] - _P * _P * d[1]
    return (
        d[0] + d[4] - (_P * _P + _Q * _Q) * d[2],
        even + _P * odd,
        even - _P * odd,
        other_even + _Q * other_odd,
        other_even - _Q * other_odd,
        d[1] + d[5] - (_P * _P + _Q * _Q) * d[3],
    )


@inline
def _backward(m: Six) -> tuple[Vector, Vector, Vector, Vector]:
    """A' m"""
    even, odd, other_even, other_odd = m[1] + m[2], m[1] - m[2], m[3] + m[4], m[3] - m[4]
    return (
        m[0] + even + other_even,
        _P * odd + _Q * other_odd,
        _P * _P * even + _Q * _Q * other_even,
        m[5] + _P * _P * _P * odd + _Q * _Q * _Q * other_odd,
    )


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
def _row_of_patch(image: Array, y: int, left: int, channel: int) -> Six:
    """Six pixels of one vector of channels, with zeros beyond the image."""
    height, width, channels = image.shape
    at, zero = (y * width + left) * channels + channel, splat(0)
    if not 0 <= y < height:
        return zero, zero, zero, zero, zero, zero
    return (
        load(image, at) if left >= 0 else zero,
        load(image, at + channels),
        load(image, at + 2 * channels) if left + 2 < width else zero,
        load(image, at + 3 * channels) if left + 3 < width else zero,
        load(image, at + 4 * channels) if left + 4 < width else zero,
        load(image, at + 5 * channels) if left + 5 < width else zero,
    )


@inline
def _gather(image: Array, top: int, left: int, out: Array) -> None:
    """B' d B of the patch with this corner, as (channels / LANES, columns, rows, LANES)."""
    height, width, channels = image.shape
    is_inside = 0 <= top <= height - _PATCH and 0 <= left <= width - _PATCH
    for vector in range(channels // LANES):
        channel = vector * LANES
        start, at = (top * width + left) * channels + channel, channel * _PRODUCTS
        for y in range(_PATCH):
            if is_inside:
                row = _forward(_load_six(image, start + y * width * channels, channels))
            else:
                row = _forward(_row_of_patch(image, top + y, left, channel))
            for x in range(_PATCH):
                store(out, at + (x * _PATCH + y) * LANES, row[x])
        for x in range(_PATCH):
            column = _forward(_load_six(out, at + x * _PATCH * LANES, LANES))
            for y in range(_PATCH):
                store(out, at + (x * _PATCH + y) * LANES, column[y])


@inline
def _scatter(
    products: Array,
    k: int,
    unit: float,
    work: Array,
    bias: Array,
    rectify: bool,
    add: bool,
    image: Array,
    top: int,
    left: int,
) -> None:
    """Writes tile k of the products, which has this corner, as far as it lies in the image."""
    height, width, channels = image.shape
    least = splat(0 if rectify else -1e30)
    for vector in range(channels // LANES):
        for x in range(_PATCH):
            start = place(vector, k, x * _PATCH, _PRODUCTS) * LANES
            column = _backward(_load_six(products, start, LANES))
            for y in range(_TILE):
                store(work, (y * _PATCH + x) * LANES, column[y])
        offset = load(bias, vector * LANES)
        for y in range(min(_TILE, height - top)):
            row = _backward(_load_six(work, y * _PATCH * LANES, LANES))
            for x in range(_TILE):
                if left + x < width:
                    to = ((top + y) * width + left + x) * channels + vector * LANES
                    value = maximum(unit * row[x] + offset, least)
                    store(image, to, value + load(image, to) if add else value)


@inline
def _prefetch_row(image: Array, y: int, left: int) -> None:
    """One row of a tile."""
    _, width, channels = image.shape
    at = (y * width + left) * channels
    for vector in range(channels // LANES):
        for x in range(_TILE):
            prefetch(image, at + (vector * _TILE + x) * LANES)


@kernel
def convolve(
    image: Array,
    weights: Array,
    units: Array,
    bias: Array,
    rectify: bool,
    add: bool,
    out: Array,
    scratch: Array,
) -> None:
    """The correlation with `transformed` filters, plus the bias, with zeros beyond the border.

    With `rectify`, negative values become 0. With `add`, the result is added to `out`.
    """
    height, width, inputs = image.shape
    across = -(-width // _TILE)
    tiles, row_units = -(-height // _TILE) * across, np.empty(ROWS, np.float32)
    work, panel, products = scratch[0], scratch[1], scratch[2]
    for first in range(0, tiles, ROWS):
        count = min(ROWS, tiles - first)
        for k in range(count):
            y, x = divmod(first + k, across)
            _gather(image, _TILE * y - 1, _TILE * x - 1, work)
            row_units[k] = put_row(work, inputs // LANES, _PRODUCTS, weights, panel, k)
        for k in range(ROWS):
            y, x = divmod(first + k, across)
            next_y, next_x = divmod(first + ROWS + k, across)
            for part in range(_PRODUCTS // ROWS):
                which = k * (_PRODUCTS // ROWS) + part
                for strip in range(weights.shape[1]):
                    multiply(panel, weights, units, which, _PRODUCTS, strip, products)
                # Meanwhile, fetch these tiles' outputs and the next ones' inputs, a row at a time.
                if part < _TILE:
                    _prefetch_row(out, _TILE * y + part, _TILE * x)
                _prefetch_row(image, _TILE * next_y + part - 1, _TILE * next_x + 1)
        for k in range(count):
            y, x = divmod(first + k, across)
            _scatter(products, k, row_units[k], work, bias, rectify, add, out, _TILE * y, _TILE * x)
