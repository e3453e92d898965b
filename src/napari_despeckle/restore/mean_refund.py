"""Giving back the mean intensity that smoothing takes."""

import numpy as np

from .._types import Array, Mask
from ..numerics.smoothing import masked_blur
from ..numerics.tv.data_terms import GAMMA
from .likelihood import Likelihood

_SPECKLE_REFUND, _REFUND_SIGMA = 0.72, 3.5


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
