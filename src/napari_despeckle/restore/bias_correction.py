"""Correcting the bias of the mean intensity that smoothing in the stabilised variable w leaves."""

import numpy as np

from .._types import Array
from ..noise.likelihood import Likelihood
from ..numerics.smoothing import masked_blur
from .observed import Observed

# In pixels: the blurs of the prior's density, and of the misfit.
_DENSITY_SIGMA, _MISFIT_SIGMA = 3.5, 12.0
# A pixel's weight exceeds that of its surroundings by no more than so many nepers, and its misfit
# counts up to so many deviations. The error at one bright spot would otherwise spread as a halo.
_MOST_LOG_WEIGHT, _MOST_MISFIT = 1.5, 8


def corrected_tv(w: Array, density: Array, likelihood: Likelihood, seen: Observed) -> Array:
    """A minimiser w of TV, plus the brightness that the prior took. `density` is p . R grad w.

    At the minimum, u - f = sqrt(V) div(R'p). Summing by parts shows that the image has lost
    (p . R grad w) d sqrt(V)/du around each pixel, in units of w: a tenth of the mean intensity at
    one look.
    """
    slope = likelihood.deviation_slope(w)
    if np.any(slope):
        correction = masked_blur(_DENSITY_SIGMA, seen.valid)(density)
        correction *= likelihood.bias_correction_share * slope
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
