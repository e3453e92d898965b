"""One blob or line at its place, as runs of weights that a kernel can measure with or add."""

import math

import numpy as np

from ..._types import Array
from ...numerics.compiled.elementary import exp
from ...numerics.compiled.jit import helper, inline
from ...numerics.compiled.simd import (
    LANES,
    absolute,
    load,
    load_within,
    maximum,
    minimum,
    splat,
    store,
    total,
    where_less,
)

#: The entries of an atom: its centre, and the fields of `bank.FILTER` by the same names.
SLICE, ROW, COLUMN, DEPTH, WIDTH, LENGTH, SLOPE, IS_LEVEL = range(8)
#: An atom ends so many standard deviations from its centre.
_TRUNCATION = 3.0
#: A line fades over this share of its length at either end.
_TAPER = 0.25
_LANE_NUMBERS = np.arange(LANES, dtype=np.float32)


@inline
def atom_of(found: Array, kind: Array, atom: Array) -> None:
    """Fill in the atom of a finding, whose filter is `kind`."""
    atom[SLICE], atom[ROW], atom[COLUMN] = found["slice"], found["row"], found["column"]
    atom[DEPTH], atom[WIDTH], atom[LENGTH] = kind["depth"], kind["width"], kind["length"]
    atom[SLOPE], atom[IS_LEVEL] = kind["slope"], kind["is_level"]


@helper
def drawn(atom: Array, height: int, width: int, starts: Array, weights: Array) -> int:
    """Its runs of LANES pixels within a slice: their flat starts and weights. Gives their number.

    The weight is exp(-(u / width)² / 2) times a profile along t, for coordinates t along the atom
    and u across it. A blob's profile is that same Gaussian, and a line's is a trapezoid.
    """
    y, x, length, slope, is_level = (
        atom[ROW],
        atom[COLUMN],
        atom[LENGTH],
        atom[SLOPE],
        atom[IS_LEVEL],
    )
    reach, curvature = _TRUNCATION * atom[WIDTH], -0.5 / atom[WIDTH] ** 2
    half = 0.5 * (1 + _TAPER) * length if length else reach
    rows, count = reach + abs(slope) * half if is_level else half, 0
    for i in range(max(math.ceil(y - rows), 0), min(math.floor(y + rows) + 1, height)):
        left, right = slope * (i - y) - reach, slope * (i - y) + reach
        if is_level:
            gentle = math.copysign(max(abs(slope), 1e-3), slope)
            centre, spread = (i - y) / gentle, reach / abs(gentle)
            left, right = max(centre - spread, -half), min(centre + spread, half)
        stop = min(math.floor(x + right) + 1, width)
        for j in range(max(math.ceil(x + left), 0), stop, LANES):
            down, across = splat(i - y), load(_LANE_NUMBERS, 0) + (j - x)
            t, u = (across, down - slope * across) if is_level else (down, across - slope * down)
            if length:
                along = minimum((half - absolute(t)) * (1 / (_TAPER * length)), 1)
                weight = exp(curvature * u * u) * maximum(along, 0)
            else:
                weight = exp(curvature * (u * u + t * t))
            store(weights, count * LANES, where_less(load(_LANE_NUMBERS, 0), stop - j, weight, 0))
            starts[count], count = i * width + j, count + 1
    return count


@inline
def _slices_of(atom: Array, count: int) -> range:
    centre, reach = int(atom[SLICE]), int(_TRUNCATION * atom[DEPTH])
    return range(max(centre - reach, 0), min(centre + reach + 1, count))


@inline
def _weight_of_slice(atom: Array, k: int) -> float:
    return math.exp(-0.5 * ((k - atom[SLICE]) / atom[DEPTH]) ** 2)


@helper
def measured(
    atom: Array, starts: Array, weights: Array, values: Array, scale: Array, slices: int
) -> tuple[float, float, float]:
    """sum(f r), sum(f²) and sum(f³), over the pixels with data, of an atom f and flat values r."""
    products, squares, cubes = splat(0), splat(0), splat(0)
    for k in _slices_of(atom, slices):
        deep, first = _weight_of_slice(atom, k), k * (len(scale) // slices)
        for n in range(len(starts)):
            at = first + starts[n]
            weight = where_less(0, load_within(scale, at), deep * load(weights, n * LANES), 0)
            products += weight * load(values, at)
            squares += weight * weight
            cubes += weight * weight * weight
    return total(products), total(squares) + 1e-6, total(cubes)


@helper
def add(
    atom: Array,
    starts: Array,
    weights: Array,
    values: Array,
    scale: Array,
    slices: int,
    times: float,
) -> None:
    """Add so many times the atom to the values with data. They must end in LANES spare ones."""
    for k in _slices_of(atom, slices):
        deep, first = times * _weight_of_slice(atom, k), k * (len(scale) // slices)
        for n in range(len(starts)):
            at = first + starts[n]
            weight = where_less(0, load_within(scale, at), deep * load(weights, n * LANES), 0)
            store(values, at, load(values, at) + weight)
