"""Splitting the spectrum of calm patches into correlated noise and leftover texture.

Noise whose correlation at lag d is rho**(d*d) has a spectrum that is level at low frequencies and
then falls. Scenes follow a power law, steepest at low frequencies. The fit holds both, so that
texture is not taken for correlation.
"""

from dataclasses import dataclass

import numpy as np

from .._types import Array
from .patches import DCT, EVEN, FX, FY, SIDE, dot_rows

_RHOS = np.linspace(0, 0.86, 44)
_lags = np.subtract.outer(np.arange(SIDE), np.arange(SIDE)) ** 2
_PROFILES = np.einsum("ki,rij,kj->rk", DCT, _RHOS[:, None, None] ** _lags, DCT)
_NOISE = (_PROFILES[:, None, FY[EVEN]] * _PROFILES[None, :, FX[EVEN]]).reshape(_RHOS.size**2, -1)
_NOISE_SQUARED = _NOISE**2
_TEXTURE = np.hypot(FY, FX)[EVEN] ** -2.6
# Under this, correlation is as likely to be fine texture, and barely changes the result.
_NEGLIGIBLE = 0.07


@dataclass(frozen=True)
class Spectrum:
    variance: float
    correlation: tuple[float, float]


def fit_spectrum(power: Array, *, white: bool = False) -> Spectrum:
    """Fit the mean of (patches, SIDE * SIDE) squared coefficients."""
    observed = power[:, EVEN].mean(axis=0)
    unit = float(observed.mean())
    if not unit > 0:
        return Spectrum(0.0, (0.0, 0.0))
    observed = observed / unit
    # Errors are relative, but the floor keeps a correlated spectrum's empty corner from ruling.
    weights = 1 / (observed + 0.3 * np.median(observed) + 0.05) ** 2
    nn = dot_rows(_NOISE_SQUARED, weights)
    nt, no = dot_rows(_NOISE, weights * _TEXTURE), dot_rows(_NOISE, weights * observed)
    tt, to = _TEXTURE**2 @ weights, (_TEXTURE * observed) @ weights
    texture = np.clip((to * nn - no * nt) / np.maximum(nn * tt - nt**2, 1e-12), 0, to / tt)
    variance = np.maximum(no - texture * nt, 0) / nn
    misfit = observed**2 @ weights - variance * no - texture * to
    best = int(np.argmin(misfit))
    correlation = tuple(float(_RHOS[i]) for i in divmod(best, _RHOS.size))
    if white or max(correlation) < _NEGLIGIBLE or misfit[0] < 1.6 * misfit[best]:
        best, correlation = 0, (0.0, 0.0)
    # Pure texture leaves nothing for noise; the weakest band still bounds it.
    level = max(float(variance[best]), 0.25 * float(observed.min()))
    return Spectrum(level * unit, (correlation[0], correlation[1]))
