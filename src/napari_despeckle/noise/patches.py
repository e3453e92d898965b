"""Small patches of a sample and their DCT spectra: the raw material of the noise estimate.

Patches are chosen for flatness by their odd coefficients (row + column frequency odd) and measured
by their even ones. For Gaussian noise of any symmetric correlation the two sets are independent,
so picking the calmest patches does not bias the measurement low.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._types import Array

SIDE = 8
_FEW, _ENOUGH = 12, 3000

_index = np.arange(SIDE)
DCT = np.cos(np.pi * np.outer(_index, _index + 0.5) / SIDE) * np.sqrt(2 / SIDE)
DCT[0] /= np.sqrt(2)
_DCT2 = np.kron(DCT, DCT).T
FY, FX = np.divmod(np.arange(SIDE * SIDE), SIDE)
EVEN = ((FY + FX) % 2 == 0) & (FY + FX > 0)
_ODD = (FY + FX) % 2 == 1


def _average_over(weights: Array) -> Array:
    return np.asarray(weights / weights.sum())


_COARSE = _average_over(_ODD / np.maximum(np.hypot(FY, FX), 1.5))
_FINE = _average_over(1.0 * (EVEN & (FY + FX >= 6)))


@dataclass(frozen=True)
class Patches:
    """`values` is (patches, SIDE * SIDE), with NaN for a missing pixel."""

    values: Array

    @cached_property
    def count(self) -> Array:
        return np.asarray(SIDE * SIDE - np.count_nonzero(np.isnan(self.values), axis=1))

    @cached_property
    def mean(self) -> Array:
        return np.asarray(_zero_nan(self.values).sum(axis=1) / self.count)

    @cached_property
    def residual(self) -> Array:
        return _zero_nan(self.values - self.mean[:, None])

    @cached_property
    def power(self) -> Array:
        """Squared DCT coefficients: the variance, for white noise."""
        filled = (SIDE * SIDE - 1) / (self.count - 1)
        return np.asarray((self.residual @ _DCT2) ** 2 * filled[:, None])

    @cached_property
    def roughness(self) -> Array:
        """Odd, mostly coarse power: high wherever the scene itself varies."""
        return np.asarray(self.power @ _COARSE)

    @cached_property
    def even_power(self) -> Array:
        return np.asarray(self.power @ _average_over(1.0 * EVEN))

    @cached_property
    def fine_power(self) -> Array:
        """Even, fine power: where noise outweighs the scene."""
        return np.asarray(self.power @ _FINE)


def _zero_nan(values: Array) -> Array:
    missing = np.isnan(values)
    return np.where(missing, 0, values) if missing.any() else values


def cut(windows: Array) -> Array | None:
    """Patch values from (n, height, width) windows, or None if too few patches fit.

    Small or holed samples get overlapping patches, and last of all incomplete ones.
    """
    if min(windows.shape[1:]) < SIDE:
        return None
    view = sliding_window_view(windows, (SIDE, SIDE), axis=(1, 2))
    present = np.count_nonzero(~np.isnan(windows))
    stride = int(np.clip(np.sqrt(present / _ENOUGH), 2, SIDE))
    return mostly_complete(view[:, ::stride, ::stride].reshape(-1, SIDE * SIDE))


def mostly_complete(values: Array) -> Array | None:
    """The varying patches, as complete as leaves a fair share of them."""
    count = SIDE * SIDE - np.count_nonzero(np.isnan(values), axis=1)
    usable = count >= SIDE * SIDE // 3
    usable &= np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)
    if np.count_nonzero(usable) < _FEW:
        return None
    least = np.quantile(count[usable], 0.5, method="lower")
    return np.asarray(values[usable & (count >= least)])


def calmest(score: Array, share: float, least: int = 8) -> Array:
    """The indices of the lowest `share` of the scores, with any that tie."""
    rank = min(max(int(share * score.size), least), score.size) - 1
    return np.flatnonzero(score <= np.partition(score, rank)[rank] * (1 + 1e-5))
