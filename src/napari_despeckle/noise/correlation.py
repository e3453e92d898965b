"""Spatially correlated noise. Along each axis, its correlation at lag d is rho^(d²)."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Protocol, TypeAlias

import numpy as np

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


@lru_cache(64)
def correlation_length(correlation: tuple[float, ...]) -> float:
    """The side, in pixels, of the square that holds one independent sample of the noise.

    It is the geometric mean over the axes of sum_d rho^(d²), and 1 for white noise.
    """
    lags = np.arange(1, 30) ** 2
    widths = [1 + 2 * float(np.sum(value**lags)) for value in correlation]
    return float(np.prod(widths) ** (1 / len(widths)))


def smoothing_factor(model: Correlated, ndim: int = 2) -> float:
    """How much more smoothing correlated noise needs than white noise of its variance."""
    length = correlation_length(correlation_per_axis(model, ndim))
    return float(length ** (_SMOOTHING_POWER * ndim))


def tidy_correlation(measured: Sequence[float]) -> Correlation:
    """Measured correlations to two decimals, as one number if the axes hardly differ."""
    if max(measured) - min(measured) < _SAME:
        return round(sum(measured) / len(measured), 2)
    return tuple(round(value, 2) for value in measured)
