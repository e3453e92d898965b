"""What the methods of `denoise` have in common: their start, and keeping the mean."""

from collections.abc import Callable

import numpy as np

from .._types import Array, Mask
from ..kernels.likelihoods import GAMMA
from ..kernels.smoothing import masked_blur
from .likelihood import Likelihood

#: Rounds TV's corner, so that gentle slopes do not turn into steps.
SOFTNESS = 0.015
_START_WITHIN = 2.5
_SPECKLE_REFUND, _REFUND_SIGMA = 0.72, 3.5


def first_guess(noisy: Array, pilot: Array, strength: float) -> Array:
    """The pilot is close wherever the image is flat. At strong edges its blur would linger."""
    reach = _START_WITHIN * min(strength, 1)
    return np.asarray(noisy + np.clip(pilot - noisy, -reach, reach))


def refunded_share(likelihood: Likelihood) -> float:
    """How much to return of the mean intensity that smoothing takes.

    The Gamma likelihood keeps the mean of f / u at 1, and both cannot be exact. This share holds
    the first within 3% and the second within 7%.
    """
    return _SPECKLE_REFUND if likelihood.kind == GAMMA else 1.0


def with_mean_refunded(
    w: Array, density: Callable[[], Array], likelihood: Likelihood, valid: Mask | None
) -> Array:
    """w, plus the brightness that the prior took. `density` gives p . R grad w.

    At the minimum, u - f = sqrt(V) div(R'p). Summing by parts shows that the image has lost
    (p . R grad w) d sqrt(V)/du around each pixel, in units of w: a tenth of the mean intensity at
    one look.
    """
    slope = likelihood.spread_slope(w)
    if np.any(slope):
        w += refunded_share(likelihood) * slope * masked_blur(_REFUND_SIGMA, valid)(density())
    return w
