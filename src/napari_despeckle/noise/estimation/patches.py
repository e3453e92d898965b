"""Small patches of a sample and their DCT spectra: the raw material of the noise estimate.

Patches are chosen for flatness by their odd coefficients (row + column frequency odd) and measured
by their even ones. For Gaussian noise of any symmetric correlation the two sets are independent,
so picking the calmest patches does not bias the measurement low.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._types import Array

SIDE = 8
_FEW = 12

_index = np.arange(SIDE)
DCT = np.cos(np.pi * np.outer(_index, _index + 0.5) / SIDE) * np.sqrt(2 / SIDE)
DCT[0] /= np.sqrt(2)
_DCT2 = np.ascontiguousarray(np.kron(DCT, DCT).T)
FY, FX = np.divmod(np.arange(SIDE * SIDE), SIDE)
EVEN = ((FY + FX) % 2 == 0) & (FY + FX > 0)
_ONES = np.ones(SIDE * SIDE)
_ODD = (FY + FX) % 2 == 1


def _average_over(weights: Array) -> Array:
    return np.asarray(weights / weights.sum())


_COARSE = _average_over(_ODD / np.maximum(np.hypot(FY, FX), 1.5))


@dataclass(frozen=True)
class Patches:
    """`values` is (patches, SIDE * SIDE), with NaN for a missing pixel."""

    values: Array

    @cached_property
    def count(self) -> Array:
        return _present(self.values)

    @cached_property
    def mean(self) -> Array:
        return dot_rows(self._zero_holes(self.values), _ONES) / np.maximum(self.count, 1)

    @cached_property
    def residual(self) -> Array:
        return self._zero_holes(self.values - self.mean[:, None])

    def _zero_holes(self, values: Array) -> Array:
        return values if self.count.min() == SIDE * SIDE else np.where(np.isnan(values), 0, values)

    @cached_property
    def power(self) -> Array:
        """Squared DCT coefficients: the variance, for white noise."""
        filled = (SIDE * SIDE - 1) / np.maximum(self.count - 1, 1)
        power = np.empty_like(self.residual)
        # Products this small stay on one BLAS thread. A pool of them would spin on long after
        # the call, and take the cores from the solver.
        for i in range(0, len(power), 60):
            np.matmul(self.residual[i : i + 60], _DCT2, out=power[i : i + 60])
        power *= power
        if self.count.min() < SIDE * SIDE:
            power *= filled[:, None]
        return power

    @cached_property
    def roughness(self) -> Array:
        """Odd, mostly coarse power: high wherever the scene itself varies."""
        return dot_rows(self.power, _COARSE)

    @cached_property
    def even_power(self) -> Array:
        return dot_rows(self.power, _average_over(1.0 * EVEN))


def dot_rows(matrix: Array, vector: Array) -> Array:
    """``matrix @ vector``, without waking BLAS's threads."""
    return np.asarray(np.einsum("ij,j->i", matrix, vector))


def _present(values: Array) -> Array:
    missing = np.isnan(values)
    absent = missing.sum(axis=1) if missing.any() else np.zeros(len(values), int)
    return np.asarray(SIDE * SIDE - absent)


def mostly_complete(values: Array) -> Array | None:
    """The varying patches, as complete as leaves a fair share of them."""
    count = _present(values)
    usable = count >= SIDE * SIDE // 3
    doubtful = ~(np.abs(values[:, 1] - values[:, 0]) > 0)
    usable[doubtful] &= (np.abs(np.diff(values[doubtful], axis=1)) > 0).any(axis=1)
    if np.count_nonzero(usable) < _FEW:
        return None
    least = np.quantile(count[usable], 0.5, method="lower")
    usable &= count >= least
    return values if usable.all() else values[usable]


def calmest(score: Array, share: float, least: int = 8) -> Array:
    """The indices of the lowest `share` of the scores, with any that tie."""
    rank = min(max(int(share * score.size), least), score.size) - 1
    return np.flatnonzero(score <= np.partition(score, rank)[rank] * (1 + 1e-5))
