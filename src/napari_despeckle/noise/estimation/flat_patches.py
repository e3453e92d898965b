"""Measurements on the calmest patches, once a variance law puts all patches on one scale."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._types import Array
from .patches import Patches, median
from .spectrum import Spectrum, fit_spectrum

# The first is for a scene that is flat nearly everywhere.
_SHARES = (0.85, 0.4, 0.2, 0.1, 0.04)
_FEWEST = 40


@dataclass(frozen=True)
class FlatPatches:
    """`variance` is each patch's expected noise variance, up to a common factor."""

    patches: Patches
    variance: Array
    #: Speckle is usually correlated. Other noise is called so only where texture cannot explain it.
    expect_correlation: bool = False

    @cached_property
    def _choices(self) -> list[tuple[Array, float]]:
        """Ever smaller shares of the calmest patches, each with its mean even power."""
        score = self.patches.roughness / self.variance
        order = np.argsort(score)
        score = score[order]
        # A patch far calmer than the rest holds no noise at all: an overlay, a filled-in gap.
        first = score.searchsorted(0.05 * score[int(0.15 * score.size)])
        order, score = order[first:], score[first:]
        ranks = [min(max(int(share * score.size), _FEWEST), score.size) - 1 for share in _SHARES]
        counts = score.searchsorted(score[ranks] * (1 + 1e-5), "right").tolist()  # with any ties
        sums = (self.patches.even_power / self.variance)[order].cumsum()
        return [(order[:count], float(sums[count - 1]) / count) for count in counts]

    @cached_property
    def chosen(self) -> Array:
        """The largest share in which texture adds nothing that can be measured."""
        fewest, floor = self._choices[-1]
        tolerated = floor * (1.03 + 0.5 / math.sqrt(fewest.size))
        (most, power), *others = self._choices
        if power <= min(tolerated, (1 + 0.5 / math.sqrt(most.size)) * others[0][1]):
            return most
        return next(chosen for chosen, power in others if power <= tolerated)

    @property
    def is_all_texture(self) -> bool:
        """Whether power keeps falling as calmer patches are chosen, with no floor of noise."""
        return self._choices[3][1] < 0.7 * self._choices[1][1]

    @cached_property
    def spectrum(self) -> Spectrum:
        ratios = (self.patches.variance / self.variance)[self.chosen]
        weights = np.zeros(self.variance.size, np.float32)
        weights[self.chosen] = ratios / (ratios.sum() or 1)
        power = np.einsum("ij,j->i", self.patches.spectrum, weights) * ratios.mean()
        fit = fit_spectrum(power, white=self.is_all_texture and not self.expect_correlation)
        # A neighbour that is missing adds nothing to the correlation.
        present = float(self.patches.count[self.chosen].mean()) / self.patches.values.shape[1]
        rows, columns = (min(value / present, 0.9) for value in fit.correlation)
        return Spectrum(fit.variance, (rows, columns))

    def skewness(self) -> tuple[float, float]:
        """The skewness of the noise, and its standard error."""
        z = self.patches.standard.take(self.chosen, axis=1)
        ratios = (self.patches.variance / self.variance)[self.chosen]
        # An edge that the odd coefficients missed would rule a third moment.
        even = self.patches.even_power[self.chosen] / self.variance[self.chosen]
        kept, squared = even <= 2.5 * median(even), z * z
        second = (squared.sum(axis=0) * ratios)[kept].mean() / len(z)
        third = (np.einsum("ij,ij->j", squared, z) * ratios**1.5)[kept] / len(z)
        third /= max(second**1.5, 1e-300)
        # Overlapping patches repeat their pixels, hence the margin.
        return float(third.mean()), 1.5 * float(third.std()) / math.sqrt(third.size)
