"""How much of their noise two planes have in common.

Averaging cannot remove that part. And where it is most of what was taken for noise, it is scene.
Two numbers tell of it: how the planes' finest detail correlates, and how much their difference
varies. Fine texture raises the first, and an overestimated noise lowers the second.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._types import Array
from ..correlation import all_correlations, share_in_mean
from ..domains import AMPLITUDE
from ..families import Family
from ..gamma import root_mean
from ..patch_noise import SIDE
from ..statistics import median
from .constants import SHARED_NOISE


def finest_signs(windows: Array) -> Array:
    """The signs of the finest diagonal detail in the last two axes, as a row. A hole gives 0."""
    detail = np.diff(np.diff(windows, axis=-2), axis=-1).ravel()
    return np.asarray((detail > 0).view(np.int8) - (detail < 0).view(np.int8))


def correlation_of_signs(a: Array, b: Array) -> float:
    """sin(pi / 2 * E[a b]), which is the correlation of Gaussian noise with these signs.

    It depends on neither the noise's size nor its law. Edges are few, and hardly count.
    """
    agreement = a * b
    if (count := np.count_nonzero(agreement)) < SHARED_NOISE.fewest_pixels:
        return 0.0
    return float(np.sin(np.pi / 2 * agreement.sum(dtype=int) / count))


def correlation_across_slices(windows: Array) -> float:
    """Of a volume's noise, from windows that come in pairs from neighbouring slices."""
    paired = windows[: len(windows) // 2 * 2]
    correlation = correlation_of_signs(finest_signs(paired[::2]), finest_signs(paired[1::2]))
    if correlation < SHARED_NOISE.negligible_across_slices:
        return 0.0
    return round(min(correlation, SHARED_NOISE.most_correlation), 2)


@dataclass(frozen=True, eq=False)
class Residuals:
    """Some patches of a plane's sample about their means, in deviations of its noise model."""

    #: (patches, SIDE, SIDE). One with a hole or with no noise holds NaN.
    patches: Array
    #: The model's variance that is left about a patch's mean.
    expected: float
    #: The `finest_signs` of those patches.
    signs: Array

    @classmethod
    def of(cls, sample: Array, family: Family[Any]) -> "Residuals":
        rows, columns = (size // SIDE for size in sample.shape[1:])
        grid = sample[:, : rows * SIDE, : columns * SIDE]
        grid = grid.reshape(len(sample), rows, SIDE, columns, SIDE).swapaxes(2, 3)
        count = len(sample) * rows * columns
        # An odd step follows no columns.
        chosen = np.arange(0, count, count // SHARED_NOISE.most_patches | 1)
        patches = grid[np.unravel_index(chosen, grid.shape[:3])] if count else np.empty((0, 1, 1))
        mean = patches.mean(axis=(1, 2), keepdims=True)
        deviation = deviation_about(mean, family)
        is_varied = (deviation > 0) & (patches != mean).any(axis=(1, 2), keepdims=True)
        scaled = (patches - mean) / np.where(is_varied, deviation, np.nan)
        expected = 1 - share_in_mean(all_correlations(family.model)[-2:], SIDE)
        return cls(scaled.clip(-1e6, 1e6).astype(np.float32), expected, finest_signs(patches))


def deviation_about(mean: Array, family: Family[Any]) -> Array:
    """The noise's standard deviation where the noisy pixels have this mean."""
    deviation = family.deviation(mean)
    return deviation / root_mean(family.model.looks) if family.domain is AMPLITUDE else deviation


@dataclass(frozen=True)
class SharedNoise:
    """What the residuals of two planes say. Each number is worked out when it is asked for."""

    a: Residuals
    b: Residuals

    @property
    def _expected(self) -> float:
        return (self.a.expected + self.b.expected) / 2

    @cached_property
    def correlation(self) -> float:
        """That of their finest detail, with its sign."""
        if self.a.signs.shape != self.b.signs.shape:
            return 0.0
        return correlation_of_signs(self.a.signs, self.b.signs)

    @cached_property
    def fresh(self) -> float:
        """The share of the claimed variance that differs between them. It is 1 if nothing tells.

        Independent noise doubles its variance in a difference.
        """
        if self.a.patches.shape != self.b.patches.shape:
            return 1.0
        difference = self.a.patches - self.b.patches
        variances = np.einsum("ijk,ijk->i", difference, difference) / (2 * SIDE * SIDE)
        variances = variances[variances >= 0]
        if variances.size < SHARED_NOISE.fewest_patches:
            return 1.0
        bounded = np.minimum(variances, SHARED_NOISE.outlier * median(variances))
        return float(bounded.mean()) / self._expected

    @property
    def share(self) -> float:
        """The share of the noise that both have. Both numbers must speak for it."""
        return max(min(self.correlation, 1 - self.fresh), 0.0)

    @property
    def mostly_repeats(self) -> bool:
        """Whether far less differs than was claimed. A copy of the plane tells nothing."""
        return SHARED_NOISE.copy < self.fresh < SHARED_NOISE.most_fresh

    def fresh_noise(self) -> tuple[float, tuple[float, float]]:
        """The noise that differs: its variance over the model's, and its correlation."""
        difference = np.nan_to_num(self.a.patches - self.b.patches)
        total = np.sum(difference**2) * (SIDE - 1) / SIDE
        down, across = (
            float(np.clip(np.sum(lines[:, 1:] * lines[:, :-1]) / total, 0, 0.9))
            for lines in (difference, difference.swapaxes(1, 2))
        )
        left = 1 - share_in_mean((down, across), SIDE)
        return self.fresh * self._expected / left, (down, across)


def can_be_witnessed(family: Family[Any]) -> bool:
    """Whether this noise is drawn anew for each plane. Speckle repeats while the scene is still."""
    if family.domain:
        return bool(family.model.looks > SHARED_NOISE.coherent_looks)
    return not (family.is_scan or family.is_noise_free)


def repeats(sample: Array, neighbour: Array, family: Family[Any]) -> bool:
    """Whether most of the noise that was estimated for a sample is in its neighbour's too."""
    if not can_be_witnessed(family):
        return False
    return SharedNoise(Residuals.of(sample, family), Residuals.of(neighbour, family)).mostly_repeats
