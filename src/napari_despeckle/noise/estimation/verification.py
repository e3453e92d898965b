"""Testing an estimate against the image, and retreating to one that removes less.

The network is sure of itself on kinds of image that it has never seen. So the image is asked
whether it can hold the noise that was claimed. And since coarse noise and a fine scene can look the
same, a claim of coarse noise stands only where something speaks for it.
"""

from dataclasses import dataclass

import numpy as np

from ..._notes import Note
from ..._types import Array
from ..correlation import all_correlations, share_in_mean
from ..families import NoiseModel, family_of
from ..gamma import DB_PER_NEPER
from ..patch_noise import SIDE
from ..statistics import median, quantiles
from . import doubts
from .constants import VERIFICATION
from .periodograms import headroom, peak_height, white_floor
from .prediction import Prediction
from .sample import Sample

_WHITE = (0.0, 0.0)


@dataclass(frozen=True)
class Verdict:
    #: If the model is given up: the variance of the white noise that fits, over the model's.
    retreat: float | None = None
    #: Whether the scene holds a lattice or fringes.
    is_periodic: bool = False
    #: One of `doubts`, or nothing.
    doubt: Note | None = None


def verify(model: NoiseModel, deviation: Array, sample: Sample, prediction: Prediction) -> Verdict:
    """Test a model that gives each patch of the sample's grid this deviation."""
    claim = _Claim(model, deviation[prediction.grid.usable], prediction)
    if sample.spectra is None:
        return Verdict(doubt=doubts.UNCLEAR if claim.is_unclear(0.0) else None)
    power, correlation = sample.spectra.relative(deviation.ravel()), all_correlations(model)
    decibels = DB_PER_NEPER * headroom(power, correlation)
    if decibels < VERIFICATION.least_headroom or claim.may_be_the_scene:
        floor = min(white_floor(power), 1)
        doubt = doubts.KEPT if claim.is_visible else None
        return Verdict(floor, _has_peaks(power / floor, _WHITE), doubt)
    doubt = doubts.UNCLEAR if claim.is_unclear(decibels) else None
    return Verdict(None, _has_peaks(power, correlation), doubt)


@dataclass(frozen=True)
class _Claim:
    model: NoiseModel
    #: Per usable patch.
    deviation: Array
    prediction: Prediction

    @property
    def _error(self) -> float:
        """In nepers: by how much the network itself expects to be off."""
        return 1 / median(self.prediction.patch_noise.weight)

    @property
    def _is_correlated(self) -> bool:
        return max(all_correlations(self.model)) > VERIFICATION.coarse_correlation

    @property
    def _is_coarse(self) -> bool:
        """Whether it claims more correlation than detectors have. Speckle and scans often do."""
        family = family_of(self.model)
        return self._is_correlated and not (family.is_scan or family.domain)

    @property
    def is_visible(self) -> bool:
        """Whether removing this noise changes the image enough for an error to matter."""
        pixels = self.prediction.grid.patches.values.T[::9]
        low, high = quantiles(pixels[~np.isnan(pixels)], 0.02, 0.98)
        return median(self.deviation) > VERIFICATION.visible * (high - low)

    @property
    def may_be_the_scene(self) -> bool:
        """Whether coarse noise rests on a guess, or would leave no scene once it is removed."""
        if self._is_correlated and family_of(self.model).domain:
            return self._error > VERIFICATION.guess_of_speckle
        if not self._is_coarse:
            return False
        share = share_in_mean(all_correlations(self.model), SIDE)
        of_noise = share * float(np.mean(self.deviation**2))
        is_all = self.prediction.patch_noise.mean.var() < VERIFICATION.least_scene * of_noise
        return bool(is_all or self._error > VERIFICATION.guess)

    def is_unclear(self, headroom: float) -> bool:
        """Whether the noise is coarse, or the network unsure of it, where that matters.

        The network expects a large error on scans and on single photons, and rightly goes ahead.
        An error also costs little if the scene has much `headroom`, in decibels, over the noise.
        """
        noise, family = self.prediction.patch_noise, family_of(self.model)
        is_scan = family.is_scan or noise.probabilities["ultrasound"] > 0.5
        is_unsure = self._error > VERIFICATION.unsure and headroom < VERIFICATION.safe_headroom
        is_unsure = is_unsure and not (is_scan or (family.quantum and noise.is_impulsive))
        return (is_unsure or self._is_coarse) and self.is_visible


def shows_periodic_scene(sample: Sample, model: NoiseModel) -> bool:
    """Whether a lattice or fringes stand out of a noise that the user has given."""
    if sample.grid is None or sample.spectra is None:
        return False
    power = sample.spectra.relative(family_of(model).deviation(sample.grid.patches.mean))
    return _has_peaks(power, all_correlations(model)[-2:])


def _has_peaks(power: Array, correlation: tuple[float, ...]) -> bool:
    """The fewer the squares, the higher the peaks that chance makes."""
    least = VERIFICATION.least_peak + VERIFICATION.chance_peak / len(power)
    return peak_height(power, correlation) > least
