"""Blind estimation: which family of noise a sample holds, its numbers, and where it varies."""

from dataclasses import dataclass, replace

import numpy as np

from ..._notes import Note
from ..._types import Array
from ..correlation import Correlation
from ..domains import DECIBELS, INTENSITY
from ..families import BY_NAME, Gaussian, NoiseModel, family_of
from ..instruments import Instrument
from ..models import numbers_of
from ..statistics import median
from .choice import choose, counter
from .constants import CHOICE
from .doubts import KEPT
from .level import with_measured_level
from .prediction import Prediction
from .sample import Sample
from .sigma_map import SigmaMap, log_factors
from .verification import verify

_TOO_FEW = "assumed: too few pixels to tell the kind of noise or its correlation"


@dataclass(frozen=True)
class Estimate:
    model: NoiseModel
    sigma_map: SigmaMap | None = None
    #: Whether the scene holds a lattice or fringes.
    is_periodic: bool = False
    #: One of `doubts`, if the user should hear of it.
    doubt: Note | None = None


def estimate(sample: Sample, name: str, instrument: Instrument = Instrument.UNKNOWN) -> Estimate:
    """The noise of the family with this name, or of the likeliest one if the name is vague."""
    found = _fitted(sample, name, instrument)
    if not _is_beyond_counting(found.model, sample):
        return found
    return Estimate(Gaussian(0), doubt=KEPT if found.doubt is KEPT else None)


def _fitted(sample: Sample, name: str, instrument: Instrument) -> Estimate:
    if name in ("auto", "poisson") and (sparse := sample.counts.model()):
        return Estimate(sparse)
    if sample.grid is None:
        return Estimate(_from_differences(sample.windows, name))
    prediction = Prediction(sample.grid)
    chosen, assumed, doubt = choose(prediction, name, instrument)
    model = BY_NAME[chosen].fit(chosen, prediction.patch_noise)
    if chosen == DECIBELS.name and np.any(model.correlation):
        model = replace(model, correlation=_correlation_of_decibels(sample) or model.correlation)
    if prediction.is_dim(family_of(model).quantum) and not np.any(model.correlation):
        # The means of the patches are then noisy themselves, which flattens the fitted line.
        model = counter(prediction, CHOICE.surely_counted) or model
    sigma_map = SigmaMap.of(prediction, model, sample.is_of_volume)
    model = model if sigma_map else with_measured_level(model, prediction)
    if name == "auto" and _is_rounding(model, prediction):
        return Estimate(Gaussian(0))
    family = family_of(model)
    deviation = family.deviation(prediction.mean)
    if sigma_map:
        deviation = deviation * np.exp(log_factors(prediction, model))
    verdict = verify(model, deviation, sample, prediction)
    if verdict.retreat is not None:
        weaker = replace(family.scaled(verdict.retreat), correlation=0.0)
        return Estimate(weaker, None, verdict.is_periodic, verdict.doubt)
    if "severity" in numbers_of(chosen):
        model = replace(model, severity=prediction.severity)
    return Estimate(
        replace(model, assumed=assumed), sigma_map, verdict.is_periodic, verdict.doubt or doubt
    )


def _correlation_of_decibels(sample: Sample) -> Correlation:
    """It is read from the amplitudes, since the logarithm weakens it by up to a third."""
    decibels = sample.windows - np.fmax.reduce(sample.windows, None)
    grid = Sample(DECIBELS.to_amplitude(decibels)).grid
    return Prediction(grid).patch_noise.correlation if grid else 0.0


def _from_differences(windows: Array, name: str) -> NoiseModel:
    """The estimate for a sample that is too small or too thin to cut into patches."""
    name = {"auto": "gaussian", "speckle": INTENSITY.name}.get(name, name)
    model: NoiseModel | None = BY_NAME[name].fit_differences(name, windows)
    return replace(model, assumed=_TOO_FEW) if model else Gaussian(0)


def _is_beyond_counting(model: NoiseModel, sample: Sample) -> bool:
    """Whether the vanishing tails of a noise-free scene were taken for photons."""
    most = CHOICE.most_photons * family_of(model).quantum
    if not most or not np.fmax.reduce(sample.windows, None) > most:
        return False
    above = sample.windows[sample.windows > np.nanmin(sample.windows)]
    return bool(np.quantile(above - above.min(), CHOICE.bright_quantile) > most)


def _is_rounding(model: NoiseModel, prediction: Prediction) -> bool:
    means = prediction.patch_noise.mean
    deviation = median(family_of(model).deviation(means))
    return bool(deviation <= CHOICE.rounding * median(np.abs(means)))
