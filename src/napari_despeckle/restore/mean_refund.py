"""Giving back the mean intensity that smoothing takes."""

import numpy as np

from .._types import Array, Mask
from ..numerics.smoothing import masked_blur
from ..numerics.tv.data_terms import GAMMA, POISSON
from .likelihood import Likelihood

_SPECKLE_REFUND, _REFUND_SIGMA = 0.72, 3.5
_MEAN_SIGMA, _MOST_WEIGHT = 12.0, 1.5


def refunded_share(likelihood: Likelihood) -> float:
    """How much to return of the mean intensity that smoothing takes.

    The Gamma likelihood keeps the mean of f / u at 1, and both cannot be exact. This share holds
    the first within 3% and the second within 7%.
    """
    return _SPECKLE_REFUND if likelihood.kind == GAMMA else 1.0


def with_mean_refunded(
    w: Array, density: Array, likelihood: Likelihood, valid: Mask | None
) -> Array:
    """w, plus the brightness that the prior took. `density` is p . R grad w.

    At the minimum, u - f = sqrt(V) div(R'p). Summing by parts shows that the image has lost
    (p . R grad w) d sqrt(V)/du around each pixel, in units of w: a tenth of the mean intensity at
    one look.
    """
    slope = likelihood.spread_slope(w)
    if np.any(slope):
        refund = masked_blur(_REFUND_SIGMA, valid)(density)
        refund *= refunded_share(likelihood) * slope
        w += refund
    return w


def shortfall(
    likelihood: Likelihood, data: Array, w: Array, valid: Mask | None, local: Array | float
) -> Array:
    """The smooth addition to w that gives the result the local mean intensity of the data.

    Smoothing in w lowers that mean, by 5% at one look. A pixel counts for no more than a few times
    its surroundings, or the error at one bright spot would spread as a halo.
    """
    if not np.any(likelihood.spread_slope(w)) and likelihood.kind != POISSON:
        return np.zeros_like(w)
    blur = masked_blur(_MEAN_SIGMA, valid)
    misfit, log_spread = likelihood.misfit(data, w)
    typical = blur(log_spread)
    weight = np.exp(np.clip(np.minimum(log_spread, typical + _MOST_WEIGHT), -60, 60))
    lost = blur(weight * np.clip(misfit, -8 * local, 8 * local)) / np.maximum(blur(weight), 1e-30)
    return np.asarray(refunded_share(likelihood) * lost)
