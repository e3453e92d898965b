"""Estimating speckle: its looks, its correlation, and whether it is in decibels."""

import math

import numpy as np

from ..._types import Array
from .. import gamma
from ..models import Speckle, tidy_correlation
from .flat_patches import FlatPatches
from .patches import Patches, median, mostly_complete
from .reader import Reading


def _cube_roots(values: Array, domain: str) -> FlatPatches | None:
    """The cube roots of the intensities. Zeros, which speckle never produces, count as missing."""
    if domain == "db":
        roots = np.exp(np.clip((values - np.nanmean(values)) / (3 * gamma.DB_PER_NEPER), -100, 100))
    else:
        complete = mostly_complete(
            values if values.min() > 0 else np.where(values > 0, values, np.nan)
        )
        if complete is None:
            return None
        roots = np.cbrt(complete)
        if domain == "amplitude":
            roots *= roots
    patches = Patches(roots)
    return FlatPatches(patches, patches.mean**2, expect_correlation=True)


def fit_speckle(values: Array, domain: str) -> Speckle | None:
    calm = _cube_roots(values, domain)
    return _speckle_of(calm, domain) if calm else None


def _speckle_of(calm: FlatPatches, domain: str) -> Speckle:
    looks = gamma.looks_from_cube_root(calm.spectrum.variance)
    # Speckle has one look at least. Slightly less is one look and a little texture.
    looks = 1.0 if 0.85 < looks < 1 else looks
    correlation = [gamma.correlation_from_cube_root(c, looks) for c in calm.spectrum.correlation]
    return Speckle(looks, domain, tidy_correlation(correlation))


def looks_like_decibels(reading: Reading, is_additive: bool) -> bool:
    """Whether the noise is skewed downwards as far as log speckle of its size in dB would be.

    Calibrated backscatter is mostly negative, which makes weaker evidence enough.
    """
    if not (is_additive or reading.context.scale.centre < 0) or np.abs(reading.mean).max() > 200:
        return False
    values = mostly_complete(reading.grid.patches.values)
    if values is None:
        return False
    patches = reading.grid.patches.among(values)
    calm = FlatPatches(patches, np.ones_like(patches.mean), expect_correlation=True)
    variance = calm.spectrum.variance / gamma.DB_PER_NEPER**2
    if not 0.1**2 < variance < 1.6**2:
        return False
    second, third = gamma.log_cumulants(gamma.looks_from_log_variance(variance))
    expected = third / second**1.5
    skewness, error = calm.skewness()
    if median(patches.mean) < -2 * math.sqrt(calm.spectrum.variance):
        return 1.4 * expected - 0.5 < skewness < min(0.15 * expected, -1.5 * error)
    return is_additive and 1.4 * expected < skewness < min(0.4 * expected, -4 * error)
