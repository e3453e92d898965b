"""Resampling a plane along a flow that is constant in each block of 8 x 8 pixels.

A flow is (2, block rows, block columns), in pixels, down and across. Pixel p of the result is pixel
p + flow of the source. One set of taps serves a whole block, which makes this vector code.
"""

import math
from typing import Literal

import numpy as np

from ..._types import Array
from ..cells import BLOCK
from ..compiled.jit import inline, kernel
from ..compiled.lanes import halves_from, store_halves
from ..compiled.simd import LANES, Vector, load, load_halves, prefetch
from ..smoothing import mirror

#: Of the Lanczos window. Fewer would blur the finest detail, and correlate the noise.
TAPS = 6
#: In pixels: the border of a `framed` plane. A block that is read there holds nothing of the plane.
MARGIN = 24
#: The fractions of a pixel that have taps of their own.
_PHASES = 64


def _lanczos_taps() -> Array:
    distances = np.arange(TAPS) - (TAPS // 2 - 1) - np.arange(_PHASES + 1)[:, None] / _PHASES
    taps = np.sinc(distances) * np.sinc(distances / (TAPS // 2))
    return np.asarray(taps / taps.sum(axis=1, keepdims=True), np.float32)


_LANCZOS = _lanczos_taps()
_SQUARES = np.sum(_LANCZOS**2, axis=1)
_from_0, _from_1, _from_2, _from_3, _from_4, _from_5 = map(halves_from, range(TAPS))

#: Where a block is read: the flat index of its first tap, and its phases down and across.
Place = tuple[int, int, int]


def framed(plane: Array, mode: Literal["constant", "symmetric"]) -> Array:
    """The plane on whole blocks and with a border, both as `numpy.pad` makes them in this mode."""
    height, width = (2 * MARGIN + side + -side % BLOCK for side in plane.shape)
    out = np.empty((height, width), np.float32)
    _frame(np.ascontiguousarray(plane, np.float32), mode == "symmetric", out)
    return out


def unframed(source: Array) -> Array:
    """A copy of the whole blocks of a `framed` plane."""
    return source[MARGIN:-MARGIN, MARGIN:-MARGIN].copy()


def warped(source: Array, presence: Array, flow: Array) -> tuple[Array, Array, Array]:
    """A `framed` plane along the flow, and its presence along the flow rounded to whole pixels.

    Third comes, per block, the share of white noise's variance that is left.
    """
    _, rows, columns = flow.shape
    shape, kept = (BLOCK * rows, BLOCK * columns), np.empty((rows, columns), np.float32)
    values, present = np.empty(shape, np.float32), np.empty(shape, np.float32)
    _warp(source, presence, flow, values, present, kept)
    return values, present, kept


@kernel
def _frame(plane: Array, is_mirrored: bool, out: Array) -> None:
    height, width = plane.shape
    for i in range(out.shape[0]):
        source, row = plane[mirror(i - MARGIN, height)], out[i]
        is_filled = is_mirrored or MARGIN <= i < MARGIN + height
        for j in range(width):
            row[MARGIN + j] = source[j] if is_filled else np.float32(0)
        for k in range(out.shape[1] - width):
            j = k if k < MARGIN else k + width
            row[j] = source[mirror(j - MARGIN, width)] if is_mirrored else np.float32(0)


@inline
def _held(position: float, size: int) -> float:
    """A block's first pixel in a framed plane, moved so far in that all its reads lie inside."""
    return min(max(position + MARGIN, TAPS), size - LANES - TAPS)


@inline
def corner(source: Array, flow: Array, i: int, j: int) -> int:
    """In a framed plane, the flat index of the pixel nearest to where block (i, j) starts."""
    top = _held(BLOCK * i + flow[0, i, j], source.shape[0])
    left = _held(BLOCK * j + flow[1, i, j], source.shape[1])
    return int(int(top + 0.5) * source.shape[1] + int(left + 0.5))


@inline
def place_of(source: Array, flow: Array, i: int, j: int) -> Place:
    """That of block (i, j) in a framed plane."""
    top = _held(BLOCK * i + flow[0, i, j], source.shape[0])
    left = _held(BLOCK * j + flow[1, i, j], source.shape[1])
    y, x = math.floor(top), math.floor(left)
    first = (y + 1 - TAPS // 2) * source.shape[1] + x + 1 - TAPS // 2
    return first, int((top - y) * _PHASES + 0.5), int((left - x) * _PHASES + 0.5)


@inline
def fetch_below(plane: Array, at: int, j: int) -> None:
    """Asks for the block under block j of a row, which starts `at` this flat index.

    The processor does not foresee a walk along eight rows. Each two blocks share their cache lines.
    """
    for row in range(BLOCK // 2):
        prefetch(plane, at + (BLOCK + (j & 1) * (BLOCK // 2) + row) * plane.shape[1])


@inline
def _down(source: Array, at: int, phase: int) -> Vector:
    """The sum over t of tap t times the pixels t rows further down."""
    taps, width = _LANCZOS[phase], source.shape[1]
    total = taps[0] * load(source, at)
    for t in range(1, TAPS):
        total += taps[t] * load(source, at + t * width)
    return total


@inline
def two_rows(source: Array, place: Place, row: int) -> Vector:
    """This row of a resampled block, and the next."""
    first, down, across = place
    width = source.shape[1]
    at, taps = first + row * width, _LANCZOS[across]
    if down == across == 0:  # as wherever the scene is still
        centre = at + (TAPS // 2 - 1) * (width + 1)
        return load_halves(source, centre, centre + width)
    a, b = _down(source, at, down), _down(source, at + width, down)
    left = taps[0] * _from_0(a, b) + taps[1] * _from_1(a, b) + taps[2] * _from_2(a, b)
    return left + taps[3] * _from_3(a, b) + taps[4] * _from_4(a, b) + taps[5] * _from_5(a, b)


@kernel
def _warp(
    source: Array, presence: Array, flow: Array, values: Array, present: Array, kept: Array
) -> None:
    width, stride = values.shape[1], source.shape[1]
    for i in range(flow.shape[1]):
        for j in range(flow.shape[2]):
            place, nearest = place_of(source, flow, i, j), corner(source, flow, i, j)
            first = BLOCK * (i * width + j)
            fetch_below(source, place[0] + (TAPS - 1) * stride, j)
            fetch_below(presence, nearest, j)
            fetch_below(values, first, j)
            fetch_below(present, first, j)
            kept[i, j] = _SQUARES[place[1]] * _SQUARES[place[2]]
            for pair in range(BLOCK // 2):
                at, there = first + 2 * pair * width, nearest + 2 * pair * stride
                store_halves(values, at, width, two_rows(source, place, 2 * pair))
                store_halves(present, at, width, load_halves(presence, there, there + stride))
