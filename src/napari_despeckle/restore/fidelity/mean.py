"""Giving an estimate the local mean of the data. `flux` does the same under a blur.

Smoothing in any variable but the intensity shifts the mean intensity. Each function here undoes
that for one kind of estimate.
"""

import numpy as np

from ..._types import Array, Mask
from ...noise.likelihood import Likelihood
from ...numerics.cells import blurred, doubled, halved
from ...numerics.hermitian import elements
from ...numerics.smoothing import masked_blur
from ..observed import Observed

# In pixels: the blurs of the prior's density, and of the misfit.
_DENSITY_SIGMA, _MISFIT_SIGMA = 3.5, 12.0
# In slices. A wider blur would brighten the dark slices beside a specimen.
_DENSITY_ACROSS_SLICES = 0.8
# A pixel's weight exceeds that of its surroundings by no more than so many nepers, and its misfit
# counts up to so many deviations. The error at one bright spot would otherwise spread as a halo.
_MOST_LOG_WEIGHT, _MOST_MISFIT = 1.5, 8
# For a method of the catalogue: the blur in pixels, and the nepers over its surroundings up to
# which a pixel counts fully.
_METHOD_SIGMA, _BRIGHTEST_NEPERS = 16.0, 3.0
# For a date: the blur in cells of 4 x 4 pixels, and the largest factor.
_DATE_SIGMA, _MOST_DATE_FACTOR = 7.0, 1.08
# For a matrix: the ratio of a power to its estimate that counts fully, and the largest wide factor.
_BRIGHTEST_RATIO, _MOST_POWER_FACTOR = 20.0, 1.3


def corrected_tv(w: Array, density: Array, likelihood: Likelihood, seen: Observed) -> Array:
    """A minimiser w of TV, plus the brightness that the prior took. `density` is p . R grad w.

    At the minimum, u - f = sqrt(V) div(R'p). Summing by parts shows that the image has lost
    (p . R grad w) d sqrt(V)/du around each pixel, in units of w: a tenth of the mean intensity at
    one look.
    """
    slope = likelihood.deviation_slope(w)
    if np.any(slope):
        sigmas = np.array([_DENSITY_ACROSS_SLICES, _DENSITY_SIGMA, _DENSITY_SIGMA])
        correction = masked_blur(sigmas[-w.ndim :], seen.valid)(density)
        correction *= likelihood.bias_correction_share * slope
        if (most := likelihood.most_correction) < np.inf:
            correction.clip(-most, most, out=correction)
        w += correction
    return w


def mean_correction(w: Array, data: Array, likelihood: Likelihood, seen: Observed) -> Array:
    """The smooth addition to any estimate w that gives it the local mean intensity of the data.

    It is blur(f - u) / blur(sqrt(V)). Smoothing in w lowers that mean by 5% at one look.
    """
    if likelihood.keeps_mean(w):
        return np.zeros_like(w)
    blur, most = masked_blur(_MISFIT_SIGMA, seen.valid), _MOST_MISFIT * seen.relative_sigma
    misfit, log_deviation = likelihood.misfit(data, w)
    log_weight = np.minimum(log_deviation, blur(log_deviation) + _MOST_LOG_WEIGHT)
    weight = np.exp(np.clip(log_weight, -60, 60))
    lost = blur(weight * np.clip(misfit, -most, most)) / np.maximum(blur(weight), 1e-30)
    return np.asarray(likelihood.bias_correction_share * lost)


def with_grey_level(result: Array, seen: Observed) -> Array:
    """result + blur(f - result), for a scan. Real ones are skewed more here than there."""
    residual = (seen.values - result).astype(np.float32)
    return np.asarray(result + masked_blur(_MISFIT_SIGMA, seen.valid)(residual))


def with_mean_intensity(nepers: Array, noisy: Array, valid: Mask | None) -> Array:
    """nepers + log(blur(exp(noisy)) / blur(exp(nepers))), for two logarithms of intensities."""
    wide = masked_blur(_METHOD_SIGMA, valid)
    scale = np.maximum(nepers - wide(nepers) - _BRIGHTEST_NEPERS, 0)
    before, after = (np.maximum(wide(np.exp(each - scale)), 1e-30) for each in (noisy, nepers))
    return np.asarray(nepers + np.log(before / after))


def with_mean_of(wanted: Array, result: Array, valid: Mask | None) -> Array:
    """result * blur(wanted) / blur(result), for two estimates of a date's intensity.

    The joint one has been through two restorations, and each loses a little of the mean.
    """
    cells = [halved(one if valid is None else one * valid) for one in (wanted, result)]
    before, after = (blurred(halved(one), _DATE_SIGMA) + 1e-12 for one in cells)
    factor = (before / after).clip(1 / _MOST_DATE_FACTOR, _MOST_DATE_FACTOR)
    return np.asarray(result * doubled(doubled(factor, cells[0].shape), result.shape))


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
