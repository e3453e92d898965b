"""The coarsest scale of the test against the data: an estimate's local mean.

Smoothing in any variable but the intensity shifts the mean intensity, by up to a tenth under
speckle of one look. `with_local_mean` undoes that for every prior. The papers' methods and the
matrices get the mean and nothing else back, and `flux` does the same under a blur.
"""

import math

import numpy as np

from ..._types import Array, Mask
from ...noise.correlation import correlation_length
from ...noise.likelihood import Likelihood
from ...numerics.cells import blurred, doubled, halved
from ...numerics.hermitian import elements
from ...numerics.smoothing import masked_blur
from ..observed import Observed

# In pixels: the blur that gives a local mean, within a slice. It works on cells of 4 x 4.
_MISFIT_SIGMA, _CELL = 12.0, 4
# A pixel's weight exceeds that of its surroundings by no more than so many nepers, and its misfit
# counts up to so many deviations. The error at one bright spot would otherwise spread as a halo.
_MOST_LOG_WEIGHT, _MOST_MISFIT = 1.5, 8
# For a method of the catalogue: the blur in pixels, and the nepers over its surroundings up to
# which a pixel counts fully.
_METHOD_SIGMA, _BRIGHTEST_NEPERS = 16.0, 3.0
# For a matrix: the ratio of a power to its estimate that counts fully, and the largest wide factor.
_BRIGHTEST_RATIO, _MOST_POWER_FACTOR = 20.0, 1.3


def with_local_mean(
    w: Array, data: Array, likelihood: Likelihood, seen: Observed, correlation: tuple[float, ...]
) -> Array:
    """w + mean(m) + g (m - mean(m)), for the local misfit m = blur(f - u) / blur(sqrt(V)).

    In each slice, g is the share of the variance of m that noise cannot explain.
    """
    misfit, log_weight = likelihood.misfit(data, w)
    most = _MOST_MISFIT * seen.relative_sigma
    misfit.clip(-most, most, out=misfit)

    def cells_of_data(pixels: Array) -> Array:
        return _cells(pixels if seen.valid is None else pixels * seen.valid)

    shape = *w.shape[:-2], *(-(-side // _CELL) for side in w.shape[-2:])
    weights = present = np.ones(shape, np.float32) if seen.valid is None else _cells(seen.valid)
    if log_weight is not None:
        around = _blurred(cells_of_data(log_weight)) / np.maximum(_blurred(present), 1e-6)
        np.minimum(log_weight, _pixels(around + _MOST_LOG_WEIGHT, w.shape), out=log_weight)
        weight = np.exp(log_weight.clip(-60, 60, out=log_weight), out=log_weight)
        weights = cells_of_data(weight)
        misfit *= weight
    local = _blurred(cells_of_data(misfit)) / np.maximum(_blurred(weights), 1e-30)

    def mean(cells: Array) -> Array:
        total = np.maximum(present.sum(axis=(-2, -1), keepdims=True), 1e-6)
        return np.asarray((cells * present).sum(axis=(-2, -1), keepdims=True) / total)

    noise = correlation_length(correlation[-2:]) ** 2 / (4 * math.pi * _MISFIT_SIGMA**2)
    noise_here = noise if seen.sigma_map is None else noise * mean(_cells(seen.sigma_map) ** 2)
    level = mean(local)
    gain = 1 - noise_here / np.maximum(mean((local - level) ** 2), np.maximum(noise_here, 1e-30))
    lost = likelihood.bias_correction_share * (level + gain * (local - level))
    return np.asarray(w + _pixels(lost, w.shape))


def _cells(pixels: Array) -> Array:
    return halved(halved(pixels))


def _blurred(cells: Array) -> Array:
    return blurred(cells, _MISFIT_SIGMA / _CELL)


def _pixels(cells: Array, shape: tuple[int, ...]) -> Array:
    return doubled(doubled(cells, (*shape[:-2], *(-(-side // 2) for side in shape[-2:]))), shape)


def with_mean_intensity(nepers: Array, noisy: Array, valid: Mask | None) -> Array:
    """nepers + log(blur(exp(noisy)) / blur(exp(nepers))), for two logarithms of intensities."""
    wide = masked_blur(_METHOD_SIGMA, valid)
    scale = np.maximum(nepers - wide(nepers) - _BRIGHTEST_NEPERS, 0)
    before, after = (np.maximum(wide(np.exp(each - scale)), 1e-30) for each in (noisy, nepers))
    return np.asarray(nepers + np.log(before / after))


def with_mean_powers(estimate: Array, data: Array, valid: Mask | None, sigma: float) -> Array:
    """S estimate S for a diagonal S, which keeps matrices positive and their coherences.

    Under a blur of `sigma` pixels, each power's ratio gets a mean of 1. Over a wider area, the
    power gets its own mean.
    """
    near, wide = masked_blur(sigma, valid), masked_blur(_MISFIT_SIGMA, valid)
    gains = []
    for k in elements.diagonal(len(data)):
        power = np.maximum(estimate[k], 1e-30)
        gain = near((data[k] / power).clip(0, _BRIGHTEST_RATIO)).clip(1e-4)
        shortfall = wide(data[k]) / np.maximum(wide(gain * power), 1e-30)
        gains.append(np.sqrt(gain * shortfall.clip(1 / _MOST_POWER_FACTOR, _MOST_POWER_FACTOR)))
    factors = [gains[i] * gains[j] for i, j, _ in elements.places(len(gains))]
    return np.asarray(estimate * np.array(factors))
