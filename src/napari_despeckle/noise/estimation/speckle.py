"""Estimating speckle: its domain, its looks and its correlation."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._types import Array
from .. import gamma
from ..models import Speckle, tidy_correlation
from .flat_patches import FlatPatches
from .patches import Patches, mostly_complete

_DB_PER_NEPER = 10 / math.log(10)


def _cube_roots(values: Array, domain: str) -> FlatPatches | None:
    """The cube roots of the intensities. Zeros, which speckle never produces, count as missing."""
    if domain == "db":
        roots = np.exp(np.clip((values - np.nanmean(values)) / (3 * _DB_PER_NEPER), -100, 100))
    else:
        complete = mostly_complete(np.where(values > 0, values, np.nan))
        if complete is None:
            return None
        roots = np.cbrt(complete) ** (2 if domain == "amplitude" else 1)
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


@dataclass(frozen=True)
class Symmetry:
    """The power of the values that makes multiplicative noise symmetric, and its standard error.

    It is near 1/3 for intensity speckle, 2/3 for amplitude speckle and 1 for Gaussian noise. To
    first order it equals -k3 / (3 k2^2) in the log-cumulants k2 and k3. Solving for symmetry uses
    the same information, and is not biased by taking out each patch's mean or by choosing patches.
    """

    power: float
    error: float
    #: The patches as amplitude speckle, on which it was measured.
    calm: FlatPatches | None = None

    @property
    def domain(self) -> str:
        return "amplitude" if self.power > 0.48 and self.error < 0.2 else "intensity"

    @property
    def is_clear(self) -> bool:
        return abs(self.power - 0.48) > 1.5 * self.error and self.error < 0.2

    @property
    def is_gaussian(self) -> bool:
        correlation = max(self.calm.spectrum.correlation) if self.calm else 0
        return self.power > max(0.78, 0.64 + 2 * self.error) + 0.15 * correlation


def measure_symmetry(values: Array) -> Symmetry:
    calm = _cube_roots(values, "amplitude")
    if calm is None:
        return Symmetry(1 / 3, math.inf)
    low, _ = calm.skewness(0.5)
    middle, error = calm.skewness()
    slope = 3 * (middle - low)
    if slope <= 0:
        return Symmetry(1 / 3, math.inf)
    return Symmetry(2 / 3 - middle / slope, error / slope, calm)


def fit_linear_speckle(values: Array, symmetry: Symmetry) -> Speckle | None:
    """Intensity or amplitude speckle, whichever the symmetry points to."""
    if symmetry.calm and symmetry.domain == "amplitude":
        model: Speckle | None = _speckle_of(symmetry.calm, "amplitude")
    else:
        model = fit_speckle(values, "intensity")
    doubt = f"{symmetry.domain} assumed: the data cannot tell amplitude from intensity"
    return model if symmetry.is_clear or not model else replace(model, assumed=doubt)


def looks_like_decibels(patches: Patches, variance_is_constant: bool) -> bool:
    """Whether the noise is skewed downwards as far as log speckle of its size in dB would be.

    Calibrated backscatter is mostly negative, which makes weaker evidence enough.
    """
    if np.abs(patches.mean).max() > 200:
        return False
    calm = FlatPatches(patches, np.ones_like(patches.mean), expect_correlation=True)
    variance = calm.spectrum.variance / _DB_PER_NEPER**2
    if not 0.1**2 < variance < 1.6**2:
        return False
    second, third = gamma.log_cumulants(gamma.looks_from_log_variance(variance))
    expected = third / second**1.5
    skewness, error = calm.skewness()
    if np.median(patches.mean) < -2 * math.sqrt(calm.spectrum.variance):
        return 1.4 * expected - 0.5 < skewness < min(0.15 * expected, -1.5 * error)
    return variance_is_constant and 1.4 * expected < skewness < min(0.4 * expected, -4 * error)
