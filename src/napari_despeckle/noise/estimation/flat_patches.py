"""Measurements on the flattest patches, once a law of variance puts all patches on one scale."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..correlation import Correlation, tidy_correlation
from .constants import CALIBRATION, FLATNESS
from .patches import EVEN, FX, FY, Patches
from .spectrum import Spectrum, fit_spectrum, is_high_pass
from .statistics import median

_FINE = 1.0 * (EVEN & (CALIBRATION.fine_frequency <= FX + FY))


class _Share(NamedTuple):
    """Some of the flattest patches, and their mean even power over the expected variance."""

    indices: Array
    power: float


@dataclass(frozen=True)
class FlatPatches:
    """`variance` is each patch's expected noise variance, up to a common factor."""

    patches: Patches
    variance: Array
    #: Speckle is usually correlated. Other noise is called so only where texture cannot explain it.
    expect_correlation: bool = False

    @cached_property
    def _shares(self) -> list[_Share]:
        """Ever smaller shares of the patches, ranked by their roughness."""
        score = self.patches.roughness / self.variance
        order = np.argsort(score)
        score = score[order]
        # A patch far flatter than the rest holds no noise at all: an overlay, a filled-in gap.
        low = score[int(FLATNESS.noise_free_quantile * score.size)]
        first = score.searchsorted(FLATNESS.noise_free * low)
        order, score = order[first:], score[first:]
        sizes = (max(int(share * score.size), FLATNESS.fewest) for share in FLATNESS.shares)
        ranks = [min(size, score.size) - 1 for size in sizes]
        counts = score.searchsorted(score[ranks] * (1 + 1e-5), "right").tolist()  # with any ties
        sums = (self.patches.even_power / self.variance)[order].cumsum()
        return [_Share(order[:count], float(sums[count - 1]) / count) for count in counts]

    @cached_property
    def chosen(self) -> Array:
        """The indices of the largest share in which texture adds nothing that can be measured."""

        def error(share: _Share) -> float:
            return FLATNESS.sampling_error / math.sqrt(share.indices.size)

        largest, *others = self._shares
        tolerated = others[-1].power * (FLATNESS.tolerance + error(others[-1]))
        if largest.power <= min(tolerated, (1 + error(largest)) * others[0].power):
            return largest.indices
        return next(share.indices for share in others if share.power <= tolerated)

    @property
    def is_all_texture(self) -> bool:
        """Whether power keeps falling as flatter patches are chosen, with no floor of noise."""
        return self._shares[3].power < FLATNESS.all_texture * self._shares[1].power

    @cached_property
    def power(self) -> Array:
        """The chosen patches' mean squared DCT coefficients, over the expected variance."""
        ratios = (self.patches.variance / self.variance)[self.chosen]
        weights = np.zeros(self.variance.size, np.float32)
        weights[self.chosen] = ratios / (ratios.sum() or 1)
        return np.asarray(np.einsum("ij,j->i", self.patches.spectrum, weights) * ratios.mean())

    @cached_property
    def spectrum(self) -> Spectrum:
        """The noise of the chosen patches. Its variance is a factor on the expected one."""
        fit = fit_spectrum(self.power, white=self.is_all_texture and not self.expect_correlation)
        # A neighbour that is missing adds nothing to the correlation.
        present = float(self.patches.count[self.chosen].mean()) / self.patches.values.shape[1]
        down, across = (min(one / present, FLATNESS.most_correlation) for one in fit.correlation)
        return Spectrum(fit.variance, (down, across))

    def skewness(self) -> tuple[float, float]:
        """The skewness of the noise, and its standard error."""
        z = self.patches.standard.take(self.chosen, axis=1)
        ratios = (self.patches.variance / self.variance)[self.chosen]
        # An edge that the odd coefficients missed would rule a third moment.
        even = self.patches.even_power[self.chosen] / self.variance[self.chosen]
        kept, squared = even <= FLATNESS.edge * median(even), z * z
        second = (squared.sum(axis=0) * ratios)[kept].mean() / len(z)
        third = (np.einsum("ij,ij->j", squared, z) * ratios**1.5)[kept] / len(z)
        third /= max(second**1.5, 1e-300)
        error = FLATNESS.overlap_error * float(third.std()) / math.sqrt(third.size)
        return float(third.mean()), error


@dataclass(frozen=True)
class Measurement:
    """How the noise of the flattest patches differs from a model of nearly Gaussian noise."""

    patches: FlatPatches
    #: On the model's variance.
    factor: float
    correlation: Correlation

    def factors_on_parts(self, constant: float) -> Array:
        """Factors on this `constant` part of the variance, and on the part that follows the signal.

        They come from a ridge regression of the patches' fine power on the signal's share.
        """
        flat = self.patches
        share = (1 - constant / flat.variance)[flat.chosen]
        power = flat.patches.power(_FINE)[flat.chosen] / flat.variance[flat.chosen]
        power = np.minimum(power / median(power), CALIBRATION.most_power)
        centred, ridge = share - share.mean(), power.var() / CALIBRATION.likely_slope**2
        slope = np.sum(centred * power) / (np.sum(centred**2) + ridge + 1e-12)
        at_ends = 1 + slope / power.mean() * (np.array([0, 1]) - share.mean())
        return np.asarray(self.factor * np.maximum(at_ends, CALIBRATION.least_factor))


def measure(patches: Patches, deviation: Array, correlation: Correlation) -> Measurement | None:
    """Test a model that gives the patches this `deviation`. None if they cannot tell."""
    variance, is_correlated = deviation**2, bool(np.any(correlation))
    variance = np.maximum(variance, CALIBRATION.least_variance * median(variance) + 1e-300)
    flat = FlatPatches(patches, variance, expect_correlation=is_correlated)
    if not flat.spectrum.variance or is_high_pass(flat.power):
        return None
    measured = tidy_correlation(flat.spectrum.correlation) if is_correlated else 0.0
    return Measurement(flat, flat.spectrum.variance, measured)
