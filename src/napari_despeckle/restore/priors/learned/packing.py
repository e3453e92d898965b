"""From planes to a network's input, and from its output back to a plane, each in one pass.

Both lie on cells of 2 x 2 pixels, as (height / 2, width / 2, channels) with whole vectors of
channels. Wherever a plane is asked for, one number may stand for all its pixels.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...._types import Array
from ....numerics.compiled.elementary import log
from ....numerics.compiled.jit import inline, kernel
from ....numerics.compiled.lanes import picking, store_halves
from ....numerics.compiled.simd import (
    HALF,
    LANES,
    Vector,
    absolute,
    aligned_empty,
    copysign,
    load,
    load_one,
    load_within,
    minimum,
    prefetch,
    sqrt,
    store,
    where_less,
)
from .architecture import INPUTS, NETWORKS, OUTPUTS

Plane = Array | float

#: The most that are packed at a time. The kernel always gets so many, and so is compiled once.
_DIFFERENCES = 2 + max(layout.alternatives for layout in NETWORKS.values())
_PLANES = LANES
#: In deviations of the noise. A greater difference counts as this.
_GREATEST = 1e6
#: In cells: how far ahead memory is fetched.
_AHEAD = 32
_evens_then_odds = picking("evens_then_odds", [*range(0, LANES, 2), *range(1, LANES, 2)])
_first_in_turns, _last_in_turns = (
    picking(f"in_turns_from_{first}", (first + k // 2 + k % 2 * LANES for k in range(LANES)))
    for first in (0, HALF)
)


class Difference(NamedTuple):
    """Four channels, one for each pixel of a cell: compressed(gain * scale * (values - base)).

    They are 0 where the presence is.
    """

    values: Plane
    base: Plane = 0.0
    scale: Plane = 1.0
    presence: Plane = 1.0
    gain: float = 1.0


#: By name, each one channel or several. A plane that is no difference has a value per cell.
Named = Mapping[str, Difference | Plane | list[Difference] | list[Plane]]


def compressed(x: Plane) -> Array:
    """Nearly x within the noise, and logarithmic beyond it."""
    return np.asarray(2 * np.arcsinh(np.asarray(x, np.float32) / 2))


def shape_of_cells(channels: int, shape: tuple[int, ...]) -> tuple[int, int, int]:
    """That of the input for a plane of this shape."""
    return shape[0] // 2, shape[1] // 2, channels + -channels % LANES


def pack(channels: Named, counts: Mapping[str, int], cells: Array) -> None:
    """Writes the channels in the order of their `counts`, and zeros after them."""
    _, width, count = cells.shape
    lines = np.zeros((count, width + -width % LANES), np.float32)
    terms, gains, planes, channel = list[Array](), [], [], 0
    places: tuple[list[int], list[int]] = [], []
    for one in (channels[name] for name in counts):
        for part in one if isinstance(one, list) else [one]:
            if isinstance(part, Difference):
                *four, gain = part
                terms += [_rows(plane, 2 * width) for plane in four]
                gains.append(gain)
                places[0].append(channel)
            elif isinstance(part, np.ndarray) and part.ndim:
                planes.append(_rows(part, width))
                places[1].append(channel)
            else:
                lines[channel] = part
            channel += 4 if isinstance(part, Difference) else 1
    all_terms = (*terms, *[lines] * (4 * _DIFFERENCES - len(terms)))
    all_planes = (*planes, *[lines] * (_PLANES - len(planes)))
    of_terms, of_planes = (np.array(one, np.intp) for one in places)
    factors, square = np.array(gains, np.float32), aligned_empty((2, LANES, LANES))
    _pack(all_terms, factors, of_terms, all_planes, of_planes, lines, square, cells)


def unpacked(
    outputs: Array,
    cells: Array,
    alternatives: int,
    pilot: Array,
    detail: Array,
    sigmas: tuple[Plane, Plane],
) -> Array:
    """w = pilot + sigma * offset + share * detail + other sigma * sum(share * alternative)."""
    height, width = pilot.shape
    w = np.empty(height * width + LANES, np.float32)  # A row's last vector may reach beyond it.
    lines = np.zeros((6, width + LANES), np.float32)
    pilot, detail, sigma, other = (_rows(one, width) for one in (pilot, detail, *sigmas))
    _unpack(outputs, cells, alternatives, pilot, detail, sigma, other, lines, w)
    return w[:-LANES].reshape(height, width)


def _rows(plane: Plane, width: int) -> Array:
    """A number becomes one row, which stands for all."""
    if not isinstance(plane, np.ndarray):
        return _row_of(plane, width)
    rows = np.ascontiguousarray(plane, np.float32) if plane.ndim else _row_of(float(plane), width)
    return rows if rows.flags.writeable else rows.copy()  # which numba takes for another type


@lru_cache(32)
def _row_of(value: float, width: int) -> Array:
    return np.full((1, width), value, np.float32)


@inline
def _start(plane: Array, y: int) -> int:
    return int(min(y, plane.shape[0] - 1) * plane.shape[1])


@inline
def _read(plane: Array, y: int, x: int) -> Vector:
    prefetch(plane, _start(plane, y + 2) + x)
    return load_within(plane, _start(plane, y) + x)


@inline
def _compressed(x: Vector) -> Vector:
    half = 0.5 * minimum(absolute(x), _GREATEST)
    return copysign(2 * log(half + sqrt(half * half + 1)), x)


@inline
def _transpose(square: Array) -> None:
    """The first of two squares of LANES x LANES. Each round moves one bit of a value's place."""
    for turn in range(4):
        source, target = turn % 2 * LANES * LANES, (turn + 1) % 2 * LANES * LANES
        for k in range(HALF):
            a, b = load(square, source + k * LANES), load(square, source + (k + HALF) * LANES)
            store(square, target + 2 * k * LANES, _first_in_turns(a, b))
            store(square, target + (2 * k + 1) * LANES, _last_in_turns(a, b))


@kernel
def _pack(
    terms: tuple[Array, ...],
    gains: Array,
    of_terms: Array,
    planes: tuple[Array, ...],
    of_planes: Array,
    lines: Array,
    square: Array,
    cells: Array,
) -> None:
    """Each row of cells is made as one of the `lines` for each channel, and then transposed.

    `of_terms` has the first channel of each difference, and `of_planes` that of each plane.
    """
    (height, width, channels), pitch = cells.shape, lines.shape[1]
    for i in range(height):
        for k in range(len(gains)):
            values, base = terms[4 * k], terms[4 * k + 1]
            scale, presence = terms[4 * k + 2], terms[4 * k + 3]
            for y in range(2 * i, 2 * i + 2):
                for x in range(0, 2 * width, LANES):
                    d = gains[k] * _read(scale, y, x) * (_read(values, y, x) - _read(base, y, x))
                    d = where_less(0, _read(presence, y, x), _compressed(d), 0)
                    at = (of_terms[k] + 2 * (y - 2 * i)) * pitch + x // 2
                    store_halves(lines, at, pitch, _evens_then_odds(d, d))
        for k in range(len(of_planes)):
            plane = planes[k]
            for j in range(0, width, LANES):
                store(lines, of_planes[k] * pitch + j, _read(plane, i, j))
        for j in range(0, width, LANES):
            for channel in range(0, channels, LANES):
                for k in range(LANES):
                    store(square, k * LANES, load(lines, (channel + k) * pitch + j))
                _transpose(square)
                for k in range(min(LANES, width - j)):
                    at = (i * width + j + k) * channels + channel
                    store(cells, at, load(square, k * LANES))
                    prefetch(cells, at + _AHEAD * channels)


@kernel
def _unpack(
    outputs: Array,
    cells: Array,
    alternatives: int,
    pilot: Array,
    detail: Array,
    sigma: Array,
    other_sigma: Array,
    lines: Array,
    w: Array,
) -> None:
    """Each row of cells gives lines of offsets, shares and moves, which then give its pixels."""
    (height, width, _), pitch = cells.shape, lines.shape[1]
    for i in range(height):
        for j in range(width):
            answer = (i * width + j) * outputs.shape[2]
            seen = (i * width + j) * cells.shape[2] + INPUTS
            a = b = c = d = np.float32(0)
            for k in range(alternatives):
                share, at = load_one(outputs, answer + OUTPUTS + k), seen + 4 * k
                a, b = a + share * load_one(cells, at), b + share * load_one(cells, at + 1)
                c, d = c + share * load_one(cells, at + 2), d + share * load_one(cells, at + 3)
            for k in range(OUTPUTS):
                lines[k // 2, 2 * j + k % 2] = load_one(outputs, answer + k)
            lines[4, 2 * j], lines[4, 2 * j + 1], lines[5, 2 * j], lines[5, 2 * j + 1] = a, b, c, d
            for k in range(0, 4 * alternatives, LANES):
                prefetch(cells, seen + _AHEAD * cells.shape[2] + k)
            for k in range(0, outputs.shape[2], LANES):
                prefetch(outputs, answer + _AHEAD * outputs.shape[2] + k)
        for row in range(2):
            y = 2 * i + row
            for x in range(0, 2 * width, LANES):
                offset, share = load(lines, row * pitch + x), load(lines, (2 + row) * pitch + x)
                value = (
                    _read(pilot, y, x) + _read(sigma, y, x) * offset + share * _read(detail, y, x)
                )
                value += _read(other_sigma, y, x) * load(lines, (4 + row) * pitch + x)
                store(w, y * 2 * width + x, value)
