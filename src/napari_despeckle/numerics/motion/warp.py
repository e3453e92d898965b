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
from ..compiled.simd import LANES, lane, load, store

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


def framed(plane: Array, mode: Literal["constant", "symmetric"]) -> Array:
    """The plane on whole blocks and with a border, both as `numpy.pad` makes them in this mode."""
    margins = [(MARGIN, MARGIN + -side % BLOCK) for side in plane.shape]
    return np.pad(plane.astype(np.float32, copy=False), margins, mode)


def unframed(source: Array) -> Array:
    """A copy of the whole blocks of a `framed` plane."""
    return source[MARGIN:-MARGIN, MARGIN:-MARGIN].copy()


def warped(source: Array, flow: Array) -> tuple[Array, Array]:
    """A `framed` plane along the flow, and per block the share of white noise's variance left."""
    out = np.empty((BLOCK * flow.shape[1], BLOCK * flow.shape[2]), np.float32)
    kept = np.empty(flow.shape[1:], np.float32)
    _warp(source, flow, scratch(), out, kept)
    return out, kept


def shifted(source: Array, flow: Array) -> Array:
    """A `framed` plane along the flow, rounded to whole pixels."""
    out = np.empty((BLOCK * flow.shape[1], BLOCK * flow.shape[2]), np.float32)
    _shift(source, flow, out)
    return out


def scratch() -> Array:
    """Room for `sample_block`."""
    return np.empty((BLOCK + TAPS) * LANES, np.float32)


@inline
def _held(position: float, size: int) -> float:
    """A block's first pixel in a framed plane, moved so far in that all its reads lie inside."""
    return min(max(position + MARGIN, TAPS), size - LANES - TAPS)


@inline
def corner(source: Array, flow: Array, i: int, j: int) -> tuple[int, int]:
    """The pixel of a framed plane that is nearest to where block (i, j) starts."""
    top = _held(BLOCK * i + flow[0, i, j], source.shape[0])
    left = _held(BLOCK * j + flow[1, i, j], source.shape[1])
    return int(top + 0.5), int(left + 0.5)


@inline
def _convolve(
    source: Array, first: int, pitch: int, step: int, phase: int, rows: Array, count: int
) -> None:
    """rows[r * LANES + c] = sum over t of tap t * source[first + r * pitch + t * step + c]."""
    taps = _LANCZOS[phase]
    a, b, c, d, e, f = taps[0], taps[1], taps[2], taps[3], taps[4], taps[5]
    for r in range(count):
        at = first + r * pitch
        left = a * load(source, at) + b * load(source, at + step) + c * load(source, at + 2 * step)
        right = d * load(source, at + 3 * step) + e * load(source, at + 4 * step)
        store(rows, r * LANES, left + right + f * load(source, at + 5 * step))


@inline
def sample_block(source: Array, flow: Array, i: int, j: int, rows: Array) -> float:
    """Put row r of block (i, j) at rows[r * LANES], and return the sum of the squared taps."""
    top = _held(BLOCK * i + flow[0, i, j], source.shape[0])
    left = _held(BLOCK * j + flow[1, i, j], source.shape[1])
    y, x, width = math.floor(top), math.floor(left), source.shape[1]
    down, across = int((top - y) * _PHASES + 0.5), int((left - x) * _PHASES + 0.5)
    first = (y + 1 - TAPS // 2) * width + x + 1 - TAPS // 2
    _convolve(source, first, width, 1, across, rows, BLOCK + TAPS - 1)
    _convolve(rows, 0, LANES, LANES, down, rows, BLOCK)
    squares_down = squares_across = np.float32(0)
    for t in range(TAPS):
        squares_down += _LANCZOS[down, t] ** 2
        squares_across += _LANCZOS[across, t] ** 2
    return squares_down * squares_across  # type: ignore[return-value]


@kernel
def _warp(source: Array, flow: Array, rows: Array, out: Array, kept: Array) -> None:
    for i in range(flow.shape[1]):
        for j in range(flow.shape[2]):
            kept[i, j] = sample_block(source, flow, i, j, rows)
            _put_block(rows, 0, LANES, out, i, j)


@kernel
def _shift(source: Array, flow: Array, out: Array) -> None:
    for i in range(flow.shape[1]):
        for j in range(flow.shape[2]):
            top, left = corner(source, flow, i, j)
            _put_block(source, top * source.shape[1] + left, source.shape[1], out, i, j)


@inline
def _put_block(source: Array, first: int, pitch: int, out: Array, i: int, j: int) -> None:
    """A vector is two blocks wide. What it writes too much, the next block writes over."""
    width = out.shape[1]
    for r in range(BLOCK):
        line = load(source, first + r * pitch)
        if BLOCK * j + LANES <= width:
            store(out, (BLOCK * i + r) * width + BLOCK * j, line)
        else:
            for c in range(BLOCK):
                out[BLOCK * i + r, BLOCK * j + c] = lane(line, c)
