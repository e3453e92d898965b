"""Drawing noise from a model."""

import math

import numpy as np

from .._types import Array
from .gamma import log_cumulants, log_mean
from .models import Gaussian, Mixed, NoiseModel, Poisson, Speckle, Ultrasound, correlation_per_axis

_MOST_FIELDS = 32


class SharedDraw(Mixed):
    """``u + (sigma + cv u) eta``: both parts of the noise come from one draw."""


def corrupt(clean: Array, model: NoiseModel, rng: np.random.Generator) -> Array:
    """A noisy, unclipped copy of a finite array."""
    correlation = correlation_per_axis(model, clean.ndim)
    if isinstance(model, Speckle):
        return _speckled(clean, model, _gamma(clean.shape, model.looks, correlation, rng))
    if isinstance(model, Ultrasound):
        log = np.log(np.maximum(_gamma(clean.shape, model.looks, correlation, rng), 1e-300))
        unit = model.sigma / math.sqrt(log_cumulants(model.looks)[0])
        return np.asarray(clean + unit * (log - log_mean(model.looks)))
    noise = _correlate(rng.standard_normal(clean.shape), correlation)
    if isinstance(model, Gaussian):
        return np.asarray(clean + model.sigma * noise)
    if isinstance(model, SharedDraw):
        return np.asarray(clean + (model.sigma + model.cv * clean) * noise)
    if isinstance(model, Mixed):
        return np.asarray(clean + np.hypot(model.sigma, model.cv * clean) * noise)
    return np.asarray(_counted(clean, model, correlation, rng) + model.sigma * noise)


def _speckled(clean: Array, model: Speckle, factor: Array) -> Array:
    if model.domain == "db":
        return np.asarray(clean + 10 * np.log10(np.maximum(factor, 1e-300)))
    return np.asarray(clean * (np.sqrt(factor) if model.domain == "amplitude" else factor))


def _counted(
    clean: Array, model: Poisson, correlation: tuple[float, ...], rng: np.random.Generator
) -> Array:
    photons = np.maximum(clean.astype(float) - model.offset, 0) / model.gain
    if photons.max() > 1e18:
        raise ValueError(f"gain {model.gain:g} is too small: a pixel would count over 1e18 photons")
    counts = rng.poisson(photons)
    if any(correlation):
        counts = photons + _correlate(counts - photons, correlation)
    return np.asarray(model.gain * counts + np.minimum(clean, model.offset))


def _gamma(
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
        power += _correlate(rng.standard_normal(shape), of_fields) ** 2 / 2
    if fields != 2 * looks:
        power = special.gammainccinv(looks, special.gammaincc(fields / 2, power))
    return power / looks


def _correlate(white: Array, correlation: tuple[float, ...]) -> Array:
    from scipy import ndimage  # slow to import

    for axis, value in enumerate(correlation):
        if value:
            white = ndimage.correlate1d(white, window_for(value), axis, mode="wrap")
    return white


def window_for(correlation: float) -> Array:
    """The unit-energy Gaussian window that gives white noise this neighbour correlation."""
    low, high = 0.0, 1 + 1 / math.sqrt(1 - correlation)
    offsets = np.arange(-math.ceil(2 * high), math.ceil(2 * high) + 1)
    for _ in range(30):
        width = (low + high) / 2
        window = np.exp(-0.5 * (offsets / width) ** 2)
        window /= np.linalg.norm(window)
        low, high = (width, high) if window[1:] @ window[:-1] < correlation else (low, width)
    return np.asarray(window)
