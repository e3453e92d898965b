"""Images that were enlarged by nearest neighbour, so that whole rows and columns repeat.

Their noise belongs to the grid of the source pixels, where it is estimated and removed.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._types import Array, Mask
from ..correlation import all_correlations, tidy_correlation
from ..families import NoiseModel
from .constants import ENLARGEMENT

# A first look takes every so many pixels of a line.
_GLANCE = 11


@dataclass(frozen=True)
class Enlargement:
    #: Down and across: the mean number of times that a source pixel stands.
    factors: tuple[float, float]

    @classmethod
    def of(cls, windows: Array) -> "Enlargement | None":
        """The one that a sample of (n, height, width) windows shows, if any."""
        factors = _factor(windows), _factor(windows.swapaxes(1, 2))
        return cls(factors) if max(factors) > 1 else None

    def source_sample(self, windows: Array) -> Array:
        """The windows without their repeats. Those that shrink more are filled up with holes."""
        holes = np.isnan(windows)
        grids = map(self.grid_of, zip(np.where(holes, 0, windows), ~holes, strict=True))
        parts = [grid.reduced(window) for grid, window in zip(grids, windows, strict=True)]
        shape = np.maximum(np.max([part.shape for part in parts], axis=0), ENLARGEMENT.least_side)
        sample = np.full((len(parts), *shape), np.nan)
        for window, part in zip(sample, parts, strict=True):
            window[: len(part), : part.shape[1]] = part
        return sample

    def grid_of(self, arrays: Sequence[Array | Mask | None]) -> "SourceGrid":
        """The grid on which all these tiles, volumes or masks of one shape lose nothing."""
        present = [one for one in arrays if one is not None]
        rows = _first_lines(present, self.factors[0])
        columns = _first_lines([one.swapaxes(-1, -2) for one in present], self.factors[1])
        return SourceGrid(rows, columns)

    def enlarged(self, model: NoiseModel) -> NoiseModel:
        """The source's noise as the image shows it. Of f neighbouring pairs, f - 1 are repeats."""
        *deep, down, across = all_correlations(model)
        pairs = zip((down, across), self.factors, strict=True)
        within = [min(1 - (1 - rho) / factor, 0.99) for rho, factor in pairs]
        return replace(model, correlation=(*deep, *within) if deep else tidy_correlation(within))

    def reduced(self, model: NoiseModel) -> NoiseModel:
        """The inverse of `enlarged`. A third correlation, across slices, stays."""
        *deep, down, across = all_correlations(model)
        pairs = zip((down, across), self.factors, strict=True)
        within = [1 - (1 - rho) * factor for rho, factor in pairs]
        within = [rho if rho > ENLARGEMENT.negligible_correlation else 0.0 for rho in within]
        return replace(model, correlation=(*deep, *within))


@dataclass(frozen=True)
class SourceGrid:
    """Which rows and columns of a tile are the first of their repeats."""

    rows: Mask
    columns: Mask

    def reduced(self, tile: Array) -> Array:
        return tile.compress(self.rows, axis=-2).compress(self.columns, axis=-1)

    def tile(self, values: Array, valid: Mask | None) -> tuple[Array, Mask | None]:
        return self.reduced(values), None if valid is None else self.reduced(valid)

    def enlarged(self, tile: Array) -> Array:
        rows, columns = self.rows.cumsum() - 1, self.columns.cumsum() - 1
        return np.asarray(tile.take(rows, axis=-2).take(columns, axis=-1))


def _first_lines(arrays: Sequence[Array], factor: float) -> Mask:
    """The rows that differ from the one before. A blank stretch keeps one in each `factor`."""
    height = arrays[0].shape[-2]
    is_first = np.full(height, factor == 1)
    is_first[0] = True
    for array in arrays:
        differs = (array[..., 1:, :] != array[..., :-1, :]).any(axis=-1)
        is_first[1:] |= differs.reshape(math.prod(array.shape[:-2]), height - 1).any(axis=0)
    index = np.arange(height)
    since_first = index - np.maximum.accumulate(index * is_first)
    return np.asarray(since_first % math.ceil(factor - 1e-3) == 0)


def _factor(windows: Array) -> float:
    """By how much the rows were enlarged.

    Nearest neighbour repeats each row floor(f) or ceil(f) times. A drawing or a sparse image has
    equal rows too, but irregularly, and its other rows differ in few pixels.
    """
    glance = windows[..., ::_GLANCE]
    if np.count_nonzero(glance[:, 1:] == glance[:, :-1]) <= ENLARGEMENT.least_equal * glance.size:
        return 1.0
    if (np.abs(np.diff(glance, axis=1)) > 0).any(axis=2).all():
        return 1.0  # Counts are often equal, but no whole row of them is.
    steps = np.abs(np.diff(windows, axis=1))
    changed, known = (np.count_nonzero(mask, axis=2) for mask in (steps > 0, steps >= 0))
    window, row = np.nonzero(changed)
    runs = np.diff(row)[np.diff(window) == 0]
    runs = runs[runs <= ENLARGEMENT.most_factor]
    if runs.size < ENLARGEMENT.fewest_runs:
        return 1.0
    counts = np.bincount(runs, minlength=3)
    shorter = int(np.argmax(counts[1:-1] + counts[2:])) + 1
    regular = runs[(runs == shorter) | (runs == shorter + 1)]
    is_noisy = changed.sum() > ENLARGEMENT.least_changed * known[changed > 0].sum()
    is_regular = regular.size >= ENLARGEMENT.least_regular * runs.size
    factor = float(regular.mean())
    return factor if is_noisy and is_regular and factor >= ENLARGEMENT.least_factor else 1.0
