"""Neighbouring planes as a second witness: what repeats between them is not noise."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._types import Array
from ..correlation import all_correlations, share_in_mean
from ..families import Family
from .constants import REPETITION, SIDE
from .statistics import median


class FreshNoise(NamedTuple):
    """The part of a model's noise that differs between two planes."""

    #: Of the model's variance.
    share: float
    correlation: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Residuals:
    """Some patches of a plane's sample about their means, in deviations of its noise model."""

    #: (patches, SIDE, SIDE). One with a hole or with no noise holds NaN.
    patches: Array
    #: The model's variance that is left about a patch's mean.
    expected: float

    @classmethod
    def of(cls, sample: Array, family: Family[Any]) -> "Residuals":
        rows, columns = (size // SIDE for size in sample.shape[1:])
        grid = sample[:, : rows * SIDE, : columns * SIDE]
        grid = grid.reshape(len(sample), rows, SIDE, columns, SIDE).swapaxes(2, 3)
        count = len(sample) * rows * columns
        # An odd step follows no columns.
        chosen = np.arange(0, count, count // REPETITION.most_patches | 1)
        patches = grid[np.unravel_index(chosen, grid.shape[:3])] if count else np.empty((0, 1, 1))
        mean = patches.mean(axis=(1, 2), keepdims=True)
        deviation = family.deviation(mean) / family.removed_share
        is_varied = (deviation > 0) & (patches != mean).any(axis=(1, 2), keepdims=True)
        scaled = (patches - mean) / np.where(is_varied, deviation, np.nan)
        correlation = all_correlations(family.model)
        expected = 1 - share_in_mean(correlation[-2:], SIDE)
        return cls(scaled.clip(-1e6, 1e6).astype(np.float32), expected)

    def fresh_noise(self, other: "Residuals") -> FreshNoise | None:
        """The noise in the difference from another plane, if that is far less than was claimed.

        Independent noise doubles its variance in a difference. A copy of the plane tells nothing.
        """
        if self.patches.shape != other.patches.shape:
            return None
        difference = self.patches - other.patches
        variances = np.einsum("ijk,ijk->i", difference, difference) / (2 * SIDE * SIDE)
        difference, variances = difference[variances >= 0], variances[variances >= 0]
        if variances.size < REPETITION.fewest_patches:
            return None
        share = float(np.sum(np.minimum(variances, REPETITION.outlier * median(variances))))
        share /= variances.size * self.expected
        if not REPETITION.copy < share < REPETITION.most_fresh:
            return None
        total = np.sum(difference**2)
        down, across = (
            float(np.clip(np.sum(lines[:, 1:] * lines[:, :-1]) / total * SIDE / (SIDE - 1), 0, 0.9))
            for lines in (difference, difference.swapaxes(1, 2))
        )
        return FreshNoise(
            share * self.expected / (1 - share_in_mean((down, across), SIDE)), (down, across)
        )


def can_be_witnessed(family: Family[Any]) -> bool:
    """Whether this noise is drawn anew for each plane. Speckle repeats while the scene is still."""
    if family.domain:
        return bool(family.model.looks > REPETITION.coherent_looks)
    return not (family.is_scan or family.is_noise_free)


def repeats(sample: Array, neighbour: Array, family: Family[Any]) -> bool:
    """Whether most of the noise that was estimated for a sample is in its neighbour's too."""
    if not can_be_witnessed(family):
        return False
    return Residuals.of(sample, family).fresh_noise(Residuals.of(neighbour, family)) is not None
