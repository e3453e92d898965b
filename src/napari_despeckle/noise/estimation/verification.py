"""Testing an estimate against the image, and retreating to one that removes less.

The network is sure of itself on kinds of image that it has never seen. These tests rest on no
training: they ask only whether the image can hold the noise that was claimed.
"""

import math
from dataclasses import dataclass

from ..._types import Array
from ..correlation import all_correlations
from ..families import NoiseModel, family_of
from .constants import VERIFICATION
from .periodograms import Periodograms, headroom, peak_height, white_floor
from .sample import Sample


@dataclass(frozen=True)
class Verdict:
    #: If the model is refuted: the variance of the white noise that fits, over the model's.
    retreat: float | None = None
    #: Whether the scene holds a lattice or fringes.
    is_periodic: bool = False


def verify(model: NoiseModel, deviation: Array, spectra: Periodograms | None) -> Verdict:
    """Test a model that gives each patch of the grid this deviation."""
    if spectra is None:
        return Verdict()
    power, correlation = spectra.relative(deviation), all_correlations(model)[-2:]
    least = VERIFICATION.least_headroom_of_scans if family_of(model).is_scan else None
    least = (least or VERIFICATION.least_headroom) * math.log(10) / 10
    retreat = None
    if headroom(power, correlation) < least:
        retreat, correlation = min(white_floor(power), 1), (0.0, 0.0)
        power = power / retreat
    return Verdict(retreat, _has_peaks(power, correlation))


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
