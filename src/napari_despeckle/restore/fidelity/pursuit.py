"""Taking what was found out of a residual, one thing at a time.

It is matching pursuit (Mallat and Zhang, 1993) over the findings. Each is measured again on what
the stronger ones have left, so a spot that several filters found is given back once.
"""

import math

import numpy as np

from ..._types import Array
from ...numerics.compiled.jit import helper, inline, kernel
from ...numerics.compiled.simd import LANES
from .atoms import COLUMN, DEPTH, IS_LEVEL, LENGTH, ROW, SLOPE, WIDTH, add, atom_of, drawn, measured
from .constants import HALO, OVERSHOOT, PIECE, ROUGH, SPREAD, UNEVEN, UNEVEN_BAR, WORTH_FITTING
from .residual import Residual

#: The ways in which a line is varied to fit it. Each row moves its first and its last end along it,
#: in lengths, and across it, in widths, and then multiplies its width.
_VARIATIONS = np.array(
    [
        *([sign * 0.2, 0, 0, 0, 1] for sign in (1, -1)),
        *([0, sign * 0.2, 0, 0, 1] for sign in (1, -1)),
        *([0, 0, sign, 0, 1] for sign in (1, -1)),
        *([0, 0, 0, sign, 1] for sign in (1, -1)),
        *([0, 0, 0, 0, factor] for factor in (1.3, 0.77)),
    ]
)
_SWEEPS = 2
#: What has been given back along a line is looked up at so many places.
_PLACES = 8
#: The mean of a Gaussian under a filter of its own shape, over its height: a blob's and a line's.
_BLOB_MEAN, _LINE_MEAN = 0.5, 0.7


def pursued(findings: Array, filters: Array, residual: Residual) -> Array:
    """The flat residual without the share of each finding that its ramp allows.

    Each finding is told what was `taken` of it, and where exactly that lay.
    """
    left = np.concatenate([residual.values.ravel(), np.zeros(LANES, np.float32)])
    _pursue(findings, filters, residual.values, residual.scale, left)
    return left[:-LANES]


@kernel
def _pursue(findings: Array, filters: Array, removed: Array, scale: Array, left: Array) -> None:
    """Take the findings out of `left`.

    `removed` are the values that were searched. `left` starts as a flat copy of them, with LANES
    spare ones. An atom f has the amplitude sum(f r) / sum(f²) in it.
    """
    slices, height, width = removed.shape
    present = scale.ravel()
    all_starts = np.empty(height * (width // LANES + 2), np.intp)
    weights, atom = np.empty(len(all_starts) * LANES, np.float32), np.empty(IS_LEVEL + 1)
    for found in findings:
        kind = filters[found["filter"]]
        bar = kind["low"] + found["caution"] - found["shown"]
        atom_of(found, kind, atom)
        if (
            abs(found["removed"] - _given_so_far(atom, found, removed, left) / kind["in_mean"])
            < bar
        ):
            continue
        starts = all_starts[: drawn(atom, height, width, all_starts, weights)]
        product, squares, cubes = measured(atom, starts, weights, left, present, slices)
        skewness = found["skewness"] * kind["gain"] * cubes / squares**1.5
        z = product / (kind["gain"] * math.sqrt(squares))
        z = min(abs(_without_skew(z, skewness)), abs(z) / found["tail"])
        share = min((z - bar) / (kind["high"] - kind["low"]), 1)
        if share <= 0:
            continue
        if atom[LENGTH] and z > WORTH_FITTING:
            _fit(atom, product**2 / squares, removed.shape, all_starts, weights, left, present)
            if _is_broken(atom, kind["gain"], removed.shape, all_starts, weights, left, present):
                continue
            starts = all_starts[: drawn(atom, height, width, all_starts, weights)]
            product, squares, _ = measured(atom, starts, weights, left, present, slices)
        found["taken"] = math.copysign(z, product)
        found["row"], found["column"] = atom[ROW], atom[COLUMN]
        found["length"], found["slope"] = atom[LENGTH], atom[SLOPE]
        add(atom, starts, weights, left, present, slices, -share * product / squares)
        if not atom[LENGTH] and SPREAD[0] < atom[WIDTH] < SPREAD[1]:
            atom[DEPTH], atom[WIDTH] = HALO * atom[DEPTH], HALO * atom[WIDTH]
            starts = all_starts[: drawn(atom, height, width, all_starts, weights)]
            product, squares, _ = measured(atom, starts, weights, left, present, slices)
            add(atom, starts, weights, left, present, slices, -share * product / squares)


@inline
def _without_skew(z: float, skewness: float) -> float:
    """The Gaussian deviate that is as rare as z is on the long side of skewed noise.

    It is the square-root transform, 2 (sqrt(1 + skewness z) - 1) / skewness.
    """
    return 2 * z / (1 + math.sqrt(1 + max(skewness * z, 0.0)))


@helper
def _given_so_far(atom: Array, found: Array, removed: Array, left: Array) -> float:
    """Roughly, under this atom. That spares measuring a finding which another has explained."""
    _, height, width = removed.shape
    k, places, given = found["slice"], _PLACES if atom[LENGTH] else 1, 0.0
    for place in range(places):
        along = atom[LENGTH] * ((place + 0.5) / places - 0.5)
        down, across = (
            (atom[SLOPE] * along, along) if atom[IS_LEVEL] else (along, atom[SLOPE] * along)
        )
        i = min(max(round(atom[ROW] + down), 0), height - 1)
        j = min(max(round(atom[COLUMN] + across), 0), width - 1)
        given += removed[k, i, j] - left[(k * height + i) * width + j]
    return given / places * (_LINE_MEAN if atom[LENGTH] else _BLOB_MEAN)


@helper
def _fit(
    line: Array,
    explained: float,
    shape: tuple[int, ...],
    starts: Array,
    weights: Array,
    left: Array,
    present: Array,
) -> None:
    """Vary a line, one way at a time, and keep each change by which it explains more."""
    slices, height, width = shape
    along, across = (COLUMN, ROW) if line[IS_LEVEL] else (ROW, COLUMN)
    trial = np.empty(len(line))
    for turn in range(_SWEEPS * len(_VARIATIONS)):
        first, last, first_across, last_across, factor = _VARIATIONS[turn % len(_VARIATIONS)]
        for entry in range(len(line)):
            trial[entry] = line[entry]
        moved = 0.5 * (first + last) * line[LENGTH]
        trial[along] += moved
        trial[across] += line[SLOPE] * moved + 0.5 * (first_across + last_across) * line[WIDTH]
        trial[SLOPE] += (last_across - first_across) * line[WIDTH] / line[LENGTH]
        trial[LENGTH] *= 1 + last - first
        trial[WIDTH] *= factor
        runs = starts[: drawn(trial, height, width, starts, weights)]
        product, squares, _ = measured(trial, runs, weights, left, present, slices)
        if product**2 / squares > explained:
            explained = product**2 / squares
            for entry in range(len(line)):
                line[entry] = trial[entry]


@helper
def _is_broken(
    line: Array,
    gain: float,
    shape: tuple[int, ...],
    starts: Array,
    weights: Array,
    left: Array,
    present: Array,
) -> bool:
    """Whether a line only strings spots together, and would fill the gaps between them.

    Its pieces then differ plainly from each other. So do those of a line that is too long, but
    there each piece is like the next.
    """
    slices, height, width = shape
    along, across = (COLUMN, ROW) if line[IS_LEVEL] else (ROW, COLUMN)
    piece, count = np.empty(len(line)), max(round(line[LENGTH] / PIECE), 2)
    for entry in range(len(line)):
        piece[entry] = line[entry]
    piece[LENGTH] = line[LENGTH] / count
    total = energy = steps = last = 0.0
    for k in range(count):
        moved = (k + 0.5 - count / 2) * piece[LENGTH]
        piece[along], piece[across] = line[along] + moved, line[across] + line[SLOPE] * moved
        runs = starts[: drawn(piece, height, width, starts, weights)]
        product, squares, _ = measured(piece, runs, weights, left, present, slices)
        z = product / (gain * math.sqrt(squares))
        steps += 0.5 * (z - last) ** 2 if k else 0.0
        total, energy, last = total + z, energy + z * z, z
    of_mean = total**2 / count
    variation, roughness = energy - of_mean - (count - 1), steps - (count - 1)
    by_chance = UNEVEN_BAR * math.sqrt(2 * count)
    return bool(variation > max(UNEVEN * of_mean, by_chance) and roughness > ROUGH * of_mean)


@kernel
def step_of(removed: Array, scale: Array, left: Array) -> None:
    """Turn what is `left` of a flat residual into what was taken out of it, in the units of w.

    A blob that was fitted to one very bright pixel would lift its neighbours far past their data.
    """
    zero, overshoot = np.float32(0), np.float32(OVERSHOOT)
    for i in range(len(removed)):
        lowest, highest = min(removed[i], zero) - overshoot, max(removed[i], zero) + overshoot
        left[i] = min(max(removed[i] - left[i], lowest), highest) / max(scale[i], np.float32(1e-12))
