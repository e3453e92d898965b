"""Splitting the spectrum of flat patches into correlated noise and leftover texture.

Noise whose correlation at lag d is rho**(d*d) has a spectrum that is flat at low frequencies and
then falls. Scenes follow a power law, steepest at low frequencies. The fit holds both, so that
texture is not taken for correlation.
"""

from dataclasses import dataclass

import numpy as np

from ..._types import Array
from .constants import SIDE, SPECTRUM
from .patches import DCT, EVEN, FX, FY
from .statistics import median

_RHOS = np.linspace(0, SPECTRUM.most_correlation, 44)
_lags = np.subtract.outer(np.arange(SIDE), np.arange(SIDE)) ** 2
_PROFILES = np.einsum("ki,rij,kj->rk", DCT, _RHOS[:, None, None] ** _lags, DCT)
_SQUARED_PROFILES = _PROFILES**2
_TEXTURES = np.hypot(FY, FX)[EVEN] ** -np.array(SPECTRUM.texture_powers)[:, None]


@dataclass(frozen=True)
class Spectrum:
    variance: float
    correlation: tuple[float, float]


def fit_spectrum(power: Array, *, white: bool = False) -> Spectrum:
    """Fit the SIDE * SIDE squared coefficients, as averaged over patches."""
    observed = power[EVEN]
    unit = float(observed.mean())
    if not unit > 0:
        return Spectrum(0.0, (0.0, 0.0))
    observed = observed / unit
    weights = 1 / (observed + SPECTRUM.median_floor * median(observed) + SPECTRUM.mean_floor) ** 2
    variances, misfits = _fit_correlated(observed, weights)
    best = int(np.argmin(misfits))
    variance = variances[best]
    rows, columns = (float(_RHOS[i]) for i in divmod(best, _RHOS.size))
    is_negligible = max(rows, columns) < SPECTRUM.negligible_correlation
    if white or is_negligible or misfits[0] < SPECTRUM.correlated_lead * misfits[best]:
        # A blurred scene falls more steeply. Only white noise can be told from that.
        variances, misfits = _fit_white(observed, weights)
        variance, rows, columns = variances[np.argmin(misfits)], 0.0, 0.0
    # Pure texture leaves nothing for noise; the weakest band still bounds it.
    least = SPECTRUM.least_noise * float(observed.min())
    return Spectrum(max(float(variance), least) * unit, (rows, columns))


def is_high_pass(power: Array) -> bool:
    """Whether the low frequencies along an axis lack power, as after a ramp filter.

    Neither texture nor the models' correlation can explain that.
    """
    lowest = min(power[EVEN & (along < SPECTRUM.low_frequencies)].mean() for along in (FY, FX))
    return bool(lowest < SPECTRUM.high_pass * power[EVEN].mean())


def _fit_correlated(observed: Array, weights: Array) -> tuple[Array, Array]:
    """`_fit` for each pair of correlations, beside the first texture.

    Such a noise's spectrum is a profile down times one across. So its inner products with a square
    S of coefficients are, for all pairs at once, profiles S profiles'.
    """
    texture, squares = _TEXTURES[0], np.zeros((3, SIDE * SIDE))
    squares[:, EVEN] = weights, weights * texture, weights * observed
    nn, nt, no = (
        (profiles @ square.reshape(SIDE, SIDE) @ profiles.T).ravel()
        for profiles, square in zip((_SQUARED_PROFILES, _PROFILES, _PROFILES), squares, strict=True)
    )
    return _fit(nn, nt, no, texture, observed, weights)


def _fit_white(observed: Array, weights: Array) -> tuple[Array, Array]:
    """`_fit` for white noise, whose spectrum is 1, beside each texture."""
    nn, nt, no = weights.sum(), _TEXTURES @ weights, observed @ weights
    return _fit(nn, nt, no, _TEXTURES, observed, weights)


def _fit(
    nn: Array, nt: Array, no: Array, texture: Array, observed: Array, weights: Array
) -> tuple[Array, Array]:
    """For each model: its noise's variance v and its misfit, by non-negative least squares.

    It minimises sum weights (observed - v noise - amount texture)². Each name of two letters is the
    weighted inner product of two of those spectra.
    """
    tt, to = texture**2 @ weights, texture @ (weights * observed)
    amount = np.minimum(
        np.maximum(to * nn - no * nt, 0) / np.maximum(nn * tt - nt**2, 1e-12), to / tt
    )
    variance = np.maximum(no - amount * nt, 0) / nn
    return variance, observed**2 @ weights - variance * no - amount * to
