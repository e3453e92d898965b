"""Gaussian and Gamma random fields with a given correlation of neighbours."""

import math

import numpy as np

from .._types import Array

# More looks than half of this are drawn from so many fields, and mapped to their distribution.
_MOST_FIELDS = 32


def gaussian_field(
    shape: tuple[int, ...], correlation: tuple[float, ...], rng: np.random.Generator
) -> Array:
    """Noise of mean 0 and variance 1."""
    return correlated(rng.standard_normal(shape), correlation)


def gamma_field(
    shape: tuple[int, ...], looks: float, correlation: tuple[float, ...], rng: np.random.Generator
) -> Array:
    """Unit-mean speckle. Correlated, it is the power of filtered fields, as in a real sensor."""
    from scipy import special  # slow to import

    if not any(correlation):
        return rng.gamma(looks, 1 / looks, shape)
    fields = min(math.ceil(2 * looks), _MOST_FIELDS)
    of_fields = tuple(math.sqrt(value) for value in correlation)
    power = np.zeros(shape)
    for _ in range(fields):
        power += gaussian_field(shape, of_fields, rng) ** 2 / 2
    if fields != 2 * looks:
        power = special.gammainccinv(looks, special.gammaincc(fields / 2, power))
    return power / looks


def correlated(white: Array, correlation: tuple[float, ...]) -> Array:
    """White noise, filtered to this correlation along each axis. Its variance stays."""
    from scipy import ndimage  # slow to import

    for axis, value in enumerate(correlation):
        if value:
            white = ndimage.correlate1d(white, _window_for(value), axis, mode="wrap")
    return white


def _window_for(correlation: float) -> Array:
    """The unit-energy Gaussian window that gives white noise this correlation, by bisection."""
    low, high = 0.0, 1 + 1 / math.sqrt(1 - correlation)
    offsets = np.arange(-math.ceil(2 * high), math.ceil(2 * high) + 1)
    for _ in range(30):
        width = (low + high) / 2
        window = np.exp(-0.5 * (offsets / width) ** 2)
        window /= np.linalg.norm(window)
        low, high = (width, high) if window[1:] @ window[:-1] < correlation else (low, width)
    return np.asarray(window)
