"""Testing an estimate against the image, and retreating to one that removes less.

The network is sure of itself on kinds of image that it has never seen. So the image is asked
whether it can hold the noise that was claimed. And since coarse noise and a fine scene can look the
same, a claim of coarse noise stands only where something speaks for it.
"""

from dataclasses import dataclass
from functools import cached_property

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
        return Verdict(doubt=doubts.UNCLEAR if claim.is_unclear else None)
    power, correlation = sample.spectra.relative(deviation.ravel()), all_correlations(model)
    decibels = DB_PER_NEPER * headroom(power, correlation)
    if decibels < VERIFICATION.least_headroom or claim.may_be_the_scene:
        floor = min(white_floor(power), 1)
        doubt = doubts.KEPT if claim.is_visible else None
        return Verdict(floor, _has_peaks(power / floor, _WHITE), doubt)
    doubt = doubts.UNCLEAR if claim.is_unclear else None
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

    @cached_property
    def _scene(self) -> float:
        """The variance of the patches' means, over that which the noise alone gives them."""
        share = share_in_mean(all_correlations(self.model), SIDE)
        of_noise = share * float(np.mean(self.deviation**2))
        return float(self.prediction.patch_noise.mean.var()) / max(of_noise, 1e-300)

    @property
    def _is_coarse(self) -> bool:
        """Whether it claims more correlation than detectors have. Speckle and scans often do."""
        return self._is_correlated and not (family_of(self.model).is_scan or self._is_radar)

    @property
    def _is_radar(self) -> bool:
        """Whether it claims speckle that is too strong to be a faint texture of the scene."""
        family = family_of(self.model)
        return bool(family.domain) and family.model.looks < VERIFICATION.looks_of_texture

    @property
    def is_visible(self) -> bool:
        """Whether removing this noise changes the image enough for an error to matter."""
        pixels = self.prediction.grid.patches.values.T[::9]
        low, high = quantiles(pixels[~np.isnan(pixels)], 0.02, 0.98)
        return bool(np.sqrt(np.mean(self.deviation**2)) > VERIFICATION.visible * (high - low))

    @property
    def may_be_the_scene(self) -> bool:
        """Whether coarse noise rests on a guess, or is unusual and would leave no scene."""
        if self._is_correlated and self._is_radar:
            return self._error > VERIFICATION.guess_of_speckle
        if not self._is_coarse:
            return False
        if self._error > VERIFICATION.guess:
            return True
        is_unusual = max(all_correlations(self.model)) > VERIFICATION.unusual_correlation
        return is_unusual and self._scene < VERIFICATION.least_scene

    @property
    def is_unclear(self) -> bool:
        """Whether the network fears a poor result."""
        return self.prediction.poor > VERIFICATION.poor and self.is_visible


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
