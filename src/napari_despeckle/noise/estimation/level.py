"""Measuring the level of even noise on the flattest patches.

The network is good to a few percent, and its error depends on the image's offset and domain. A
measurement has neither fault. Patches are chosen for flatness by their odd DCT coefficients, and
measured by their even ones. For Gaussian noise the two sets are independent, so the choice does
not bias the measurement.
"""

import math

import numpy as np

from ..._types import Array
from .. import gamma
from ..correlation import all_correlations
from ..domains import Domain
from ..families import NoiseModel, family_of
from ..patch_noise import SIDE
from ..statistics import median
from .constants import LEVEL
from .patches import DCT, FEWEST_PIXELS, FX, FY, Patches
from .prediction import Prediction

_EVEN = ((FY + FX) % 2 == 0) & (FY + FX > 0)
_FINE = _EVEN & (LEVEL.fine_frequency <= FY + FX)


def with_measured_level(model: NoiseModel, prediction: Prediction) -> NoiseModel:
    """The model at the measured level, if that is lower than its own, or hardly higher.

    Real detectors' correlated noise has a longer tail than the model, and is left to the network.
    So is noise that was clipped, and that of few photons, which is skewed.
    """
    family, correlation = family_of(model), all_correlations(model)
    patches, usable = prediction.grid.patches, prediction.grid.usable.ravel()
    most = LEVEL.most_speckle_correlation if family.domain else 0
    if family.is_scan or prediction.is_dim(family.quantum) or max(correlation) > most:
        return model
    if prediction.grid.is_clipped:
        return model
    if family.domain:  # whose cube root is nearly Gaussian
        patches = Patches(_cube_roots(patches.values, family.domain))
        usable = usable & (patches.count >= FEWEST_PIXELS)
        expected = gamma.power_squared_cv(family.model.looks, 1 / 3) * patches.mean**2
    else:
        expected = family.deviation(patches.mean) ** 2
    factor = _measured_factor(patches, np.where(usable, expected, 0), correlation)
    if not LEVEL.least**2 < factor < (1 if any(correlation) else LEVEL.most**2):
        return model
    if family.domain:
        looks = family.model.looks
        factor = looks / gamma.looks_of_cube_root(factor * gamma.power_squared_cv(looks, 1 / 3))
    measured: NoiseModel = family.scaled(factor)
    return measured


def _cube_roots(values: Array, domain: Domain) -> Array:
    """Of the intensity, over a usual one. Zeros, which speckle never makes, count as missing."""
    nepers = domain.log_intensity(values)
    return np.asarray(np.exp(np.clip((nepers - np.fmax.reduce(nepers, None)) / 3, -100, 0)))


def _measured_factor(patches: Patches, expected: Array, correlation: tuple[float, ...]) -> float:
    """The flattest patches' variance over the `expected`, which is 0 where one is left out."""
    if not (counted := np.flatnonzero(expected > 0)).size:
        return math.nan
    lags = np.subtract.outer(np.arange(SIDE), np.arange(SIDE)) ** 2
    down, across = (np.einsum("ki,ij,kj->k", DCT, rho**lags, DCT) for rho in correlation)
    # Texture is weak at high frequencies. So is correlated noise, which is measured at all.
    band = _EVEN if any(correlation) else _FINE
    weights = band / np.outer(down, across).ravel()[band].sum()
    order = np.argsort(patches.roughness[counted] / expected[counted])
    flat = counted[order[: max(int(LEVEL.flattest * order.size), LEVEL.fewest_patches)]]
    ratios = patches.power(weights)[flat] / expected[flat]
    return float(np.minimum(ratios, LEVEL.edge * median(ratios)).mean())
