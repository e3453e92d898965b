"""Collaborative shrinkage of groups of patches (Dabov, Foi, Katkovnik and Egiazarian 2007).

A group goes through a separable transform of each patch and a Haar transform across its members.
Each coefficient has its own noise variance, which allows for the noise's correlation and for
members that overlap (Mäkinen, Azzari and Foi 2020).

A vector holds one row of a patch from each of two groups, so lanes mix only to transpose.
"""

from typing import Any

import numpy as np

from ...._types import Array
from ....numerics.compiled.jit import helper, inline, kernel
from ....numerics.compiled.simd import (
    HALF,
    LANES,
    add_halves,
    half_sums,
    lane,
    load,
    load_halves,
    maximum,
    minimum,
    splat,
    store,
    zip_high,
    zip_low,
)
from .matching_kernels import SIDE, STEP

#: Patches this far apart along an axis count as independent.
APART = 11
_PATCH = SIDE * LANES
_ROOT_HALF = 0.5**0.5


@inline
def _times(matrix: Array, source: Array, at: int, k: int) -> Any:
    """Row k of the matrix times the patch."""
    result = matrix[k, 0] * load(source, at)
    for i in range(1, SIDE):
        result += matrix[k, i] * load(source, at + i * LANES)
    return result


@inline
def _half_transform(matrix: Array, patches: Array, at: int) -> None:
    """patch <- (matrix @ patch).T"""
    a, b = _times(matrix, patches, at, 0), _times(matrix, patches, at, 1)
    c, d = _times(matrix, patches, at, 2), _times(matrix, patches, at, 3)
    e, f = _times(matrix, patches, at, 4), _times(matrix, patches, at, 5)
    g, h = _times(matrix, patches, at, 6), _times(matrix, patches, at, 7)
    for _ in range(3):
        a, b, c, d, e, f, g, h = (
            *(zip_low(a, e), zip_high(a, e), zip_low(b, f), zip_high(b, f)),
            *(zip_low(c, g), zip_high(c, g), zip_low(d, h), zip_high(d, h)),
        )
    store(patches, at, a)
    store(patches, at + LANES, b)
    store(patches, at + 2 * LANES, c)
    store(patches, at + 3 * LANES, d)
    store(patches, at + 4 * LANES, e)
    store(patches, at + 5 * LANES, f)
    store(patches, at + 6 * LANES, g)
    store(patches, at + 7 * LANES, h)


@helper
def _transform(matrix: Array, group: Array) -> None:
    for _ in range(2):
        for at in range(0, group.size, _PATCH):
            _half_transform(matrix, group, at)


@helper
def _haar(group: Array, backwards: bool) -> None:
    """In place. Each stage is its own inverse, so going backwards only turns their order round."""
    for stage in range(round(np.log2(len(group)))):
        span = len(group) >> (stage + 1) if backwards else 1 << stage
        for first in range(0, group.size, 2 * span * _PATCH):
            for at in range(first, first + _PATCH, LANES):
                a, b = load(group, at), load(group, at + span * _PATCH)
                store(group, at, (a + b) * _ROOT_HALF)
                store(group, at + span * _PATCH, (a - b) * _ROOT_HALF)


@helper
def _analyse(image: Array, places: Array, matrix: Array, group: Array) -> None:
    for m in range(len(group)):
        for y in range(SIDE):
            down = y * image.shape[1]
            row = load_halves(image, places[0, m] + down, places[1, m] + down)
            store(group, m * _PATCH + y * LANES, row)
    _transform(matrix, group)
    _haar(group, False)


@helper
def _variances(first: Array, second: Array, covariance: Array, out: Array) -> None:
    """For two groups' shifts. As `_haar` goes: Var(a +- b) = Var a + Var b +- 2 Cov(a, b)."""
    own = (APART * (2 * APART + 1) + APART) * SIDE * SIDE
    for at in range(0, out.size, LANES):
        row = own + at % _PATCH // 2
        store(out, at, load_halves(covariance, row, row))
    pairs, span = np.empty((2, len(out) ** 2 // 4), np.intp), 1
    while span < len(out):
        for start in range(0, len(out), 2 * span):
            count = 0
            for side, shifts in enumerate((first, second)):
                n = 0
                for i in range(start, start + span):
                    for j in range(start + span, start + 2 * span):
                        y, x = shifts[j, 0] - shifts[i, 0], shifts[j, 1] - shifts[i, 1]
                        pairs[side, n] = own + (y * (2 * APART + 1) + x) * SIDE * SIDE
                        n += max(abs(y), abs(x)) < APART
                pairs[side, n : span * span] = 0
                count = max(count, n)
            for y in range(SIDE):
                shared = splat(0)
                for n in range(count):
                    shared += load_halves(
                        covariance, pairs[0, n] + y * HALF, pairs[1, n] + y * HALF
                    )
                at = start * _PATCH + y * LANES
                mean = 0.5 * (load(out, at) + load(out, at + span * _PATCH))
                store(out, at, mean + shared * (1 / span))
                store(out, at + span * _PATCH, mean - shared * (1 / span))
        span *= 2


@inline
def _shrink(group: Array, pilot: Array, variance: Array, factor: Any, is_sharp: bool) -> Any:
    """Returns the noise that is left in each group, in its half of a vector."""
    left, mean = splat(0), load(group, 0)
    for at in range(0, group.size, LANES):
        noise, signal = maximum(load(variance, at), 1e-3), load(pilot, at)
        ratio = minimum(signal * signal / (factor * noise), 1e4 if is_sharp else 1e16)
        if is_sharp:
            ratio *= ratio
            ratio *= ratio
        gain = ratio / (1 + ratio)
        store(group, at, gain * load(group, at))
        left += gain * gain * noise
    # The mean passes whole, or the result would depend on where the scale has its zero.
    group[0, 0, 0], group[0, 0, HALF] = lane(mean, 0), lane(mean, HALF)
    return half_sums(left)


@kernel
def collaborate(
    noisy: Array,
    pilot: Array,
    top: int,
    left: int,
    shifts: Array,
    matrices: Array,
    covariance: Array,
    factors: Array,
    window: Array,
    sums: Array,
    weights: Array,
) -> None:
    """Add the estimates of the groups of `match` to `sums`, and to `weights`.

    With r = (pilot coefficient)^2 / (factor variance), the gain is Wiener's r / (1 + r). With no
    `pilot`, r is the noisy coefficient's own, and the gain r^4 / (1 + r^4): a rounded threshold.
    A patch is weighted by `window` and by the inverse of the noise left in its group, and `weights`
    receives the latter at its corner.

    `matrices` holds the transform and its inverse. `covariance`[APART + dy, APART + dx] is that of
    each coefficient between patches at that shift, and is 0 in its corner. The lattice has an even
    number of columns, and `factors` holds each group's eight times.
    """
    rows, columns, members, _ = shifts.shape
    width, is_blind = noisy.shape[1], pilot.size == 0
    scratch = np.empty(3 * members * _PATCH + LANES, np.float32)
    first = -np.intp(scratch.ctypes.data) % 64 // 4
    groups = scratch[first : first + 3 * members * _PATCH].reshape(3, members, SIDE, LANES)
    group, guide, variance = groups[0], groups[0 if is_blind else 1], groups[2]
    places, forward, backward = np.empty((2, members), np.intp), matrices[0], matrices[1]
    for i in range(rows):
        for j in range(0, columns, 2):
            for side in range(2):
                for m in range(members):
                    y, x = shifts[i, j + side, m, 0], shifts[i, j + side, m, 1]
                    places[side, m] = (top + i * STEP + y) * width + left + (j + side) * STEP + x
            _analyse(noisy, places, forward, group)
            if not is_blind:
                _analyse(pilot, places, forward, guide)
            _variances(shifts[i, j], shifts[i, j + 1], covariance, variance)
            factor = load(factors, (i * columns + j) * HALF)
            weight = 1 / (_shrink(group, guide, variance, factor, is_blind) + 1)
            _haar(group, True)
            _transform(backward, group)
            for m in range(members):
                a, b = places[0, m], places[1, m]
                weights.flat[a] += lane(weight, 0)
                weights.flat[b] += lane(weight, HALF)
                for y in range(SIDE):
                    row = load(group, m * _PATCH + y * LANES) * weight * load(window, y * LANES)
                    add_halves(sums, a + y * width, b + y * width, row)
