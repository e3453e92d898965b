"""Statistics of speckle: Gamma noise of mean 1, whose variance is 1 over its looks."""

import math
from functools import cache

import numpy as np

from .._types import Array

DB_PER_NEPER, NEPERS_PER_DB = 10 / math.log(10), math.log(10) / 10
#: Beyond so many looks, a series is more exact than a difference of log-gammas.
_MANY_LOOKS = 1e4
_LOOKS = np.geomspace(0.05, 1e5, 400)


def log_cumulants(looks: float) -> tuple[float, float]:
    """The variance and third cumulant of log speckle: the trigamma and tetragamma of `looks`."""
    shifted = looks + np.arange(20)
    tail = looks + 19.5
    return float(np.sum(shifted**-2.0) + 1 / tail), float(-2 * np.sum(shifted**-3.0) - tail**-2)


def looks_from_log_variance(variance: float) -> float:
    """The looks whose trigamma is this variance."""
    variances = [log_cumulants(n)[0] for n in _LOOKS[::4]]
    return math.exp(np.interp(-math.log(variance), -np.log(variances), np.log(_LOOKS[::4])))


def log_mean(looks: float) -> float:
    """The mean of log speckle: digamma(looks) - log(looks)."""
    tail = looks + 19.5
    return float(math.log(tail / looks) + tail**-2 / 24 - np.sum(1 / (looks + np.arange(20))))


def power_mean(looks: float, power: float) -> float:
    """The mean of speckle to a power p: G(L + p) / (G(L) L^p)."""
    if looks > _MANY_LOOKS:
        return 1 + power * (power - 1) / (2 * looks)
    return math.exp(math.lgamma(looks + power) - math.lgamma(looks)) / math.pow(looks, power)


def power_squared_cv(looks: float, power: float) -> float:
    """The variance of speckle to a power p, over its squared mean."""
    if looks > _MANY_LOOKS:
        return power**2 / looks
    return power_mean(looks, 2 * power) / power_mean(looks, power) ** 2 - 1


def looks_of_cube_root(squared_cv: float) -> float:
    """The inverse of `power_squared_cv` for a power of 1/3. That is nearly 1 / (9 looks)."""
    looks = 1 / (9 * squared_cv)
    for _ in range(4):
        looks *= power_squared_cv(looks, 1 / 3) / squared_cv
    return looks


def root_mean(looks: float) -> float:
    """The mean of the square root of speckle."""
    return power_mean(looks, 0.5)


def looks_from_amplitude(cv: float) -> float:
    """The looks, from the amplitude's standard deviation over its mean."""
    if cv < 0.02:
        return 1 / (4 * max(cv, 1e-6) ** 2)
    return math.exp(np.interp(-2 * math.log(cv), *_amplitude_table()))


@cache
def _amplitude_table() -> tuple[Array, Array]:
    """-log(cv²) of the amplitude, and the logarithm of the looks."""
    looks = _LOOKS[:300:4]
    return -np.log([root_mean(n) ** -2 - 1 for n in looks]), np.log(looks)
