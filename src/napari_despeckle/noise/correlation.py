"""Spatially correlated noise. Along each axis, its correlation at lag d is rho^(d²)."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Protocol, TypeAlias

import numpy as np

from .._types import Array

#: rho: one number, or one per axis.
Correlation: TypeAlias = float | tuple[float, ...]

# Per axis, the power of the correlation length by which the best weight of TV grows.
_SMOOTHING_POWER = 0.375
# Measured correlations that differ by less are reported as one.
_SAME = 0.05


class Correlated(Protocol):
    @property
    def correlation(self) -> Correlation: ...


def correlation_per_axis(model: Correlated, ndim: int) -> tuple[float, ...]:
    if not isinstance(model.correlation, tuple):
        return (model.correlation,) * ndim
    if len(model.correlation) != ndim:
        raise ValueError(
            f"correlation must be one number or one per spatial axis ({ndim}), "
            f"not {model.correlation}"
        )
    return model.correlation


def all_correlations(model: Correlated) -> tuple[float, ...]:
    """One for each axis that the model knows of. The last two lie in the plane."""
    return correlation_per_axis(model, max(np.size(model.correlation), 2))


@lru_cache(64)
def correlation_length(correlation: tuple[float, ...]) -> float:
    """The side, in pixels, of the square that holds one independent sample of the noise.

    It is the geometric mean over the axes of sum_d rho^(d²), and 1 for white noise.
    """
    lags = np.arange(1, 30) ** 2
    widths = [1 + 2 * float(np.sum(value**lags)) for value in correlation]
    return float(np.prod(widths) ** (1 / len(widths)))


@lru_cache(64)
def noise_spectrum(correlation: tuple[float, ...], side: int) -> Array:
    """The power of unit noise in the bins of a square's `rfft2`. White noise has 1 in each."""
    lags = np.fft.fftfreq(side, 1 / side) ** 2
    down, across = (np.maximum(np.fft.fft(rho**lags).real, 1e-6) for rho in correlation)
    spectrum = np.outer(down, across[: side // 2 + 1]).astype(np.float32)
    spectrum.flags.writeable = False
    return spectrum


def share_in_mean(correlation: tuple[float, ...], side: int) -> float:
    """The share of the noise's variance that is left in the mean of a square."""
    lags = np.subtract.outer(np.arange(side), np.arange(side)) ** 2
    return float(np.prod([np.mean(rho**lags) for rho in correlation]))


def smoothing_factor(model: Correlated, ndim: int = 2) -> float:
    """How much more smoothing correlated noise needs than white noise of its variance."""
    length = correlation_length(correlation_per_axis(model, ndim))
    return float(length ** (_SMOOTHING_POWER * ndim))


def tidy_correlation(measured: Sequence[float]) -> Correlation:
    """Measured correlations to two decimals, as one number if the axes hardly differ."""
    if max(measured) - min(measured) < _SAME:
        return round(sum(measured) / len(measured), 2)
    return tuple(round(value, 2) for value in measured)
