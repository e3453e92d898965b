"""Blind estimation: which family of noise a sample holds, its numbers, and where it varies."""

from dataclasses import replace

import numpy as np

from ..._types import Array
from ..domains import AMPLITUDE, DECIBELS, DOMAINS, INTENSITY
from ..families import BY_NAME, Gaussian, NoiseModel, family_of
from .calibration import calibrated
from .constants import CHOICE
from .decibels import looks_like_decibels
from .prediction import Prediction
from .sample import Sample
from .sigma_map import SigmaMap
from .statistics import median

_TOO_FEW = "assumed: too few pixels to tell the kind of noise or its correlation"


def estimate(sample: Sample, name: str) -> tuple[NoiseModel, SigmaMap | None]:
    """The model of the family with this name, or of the likeliest one if the name is vague."""
    if sample.grid is None:
        return _from_differences(sample.windows, name), None
    prediction = Prediction(sample.grid)
    chosen, assumed = _choose(prediction, name)
    model = BY_NAME[chosen].fit(chosen, prediction.patch_noise)
    sigma_map = SigmaMap.of(prediction, model)
    model = model if sigma_map else calibrated(model, prediction)
    if name == "auto" and _is_rounding(model, prediction):
        return Gaussian(0), None
    return replace(model, assumed=assumed), sigma_map


def _from_differences(windows: Array, name: str) -> NoiseModel:
    """The estimate for a sample that is too small or too thin to cut into patches."""
    name = {"auto": "gaussian", "speckle": INTENSITY.name}.get(name, name)
    model: NoiseModel | None = BY_NAME[name].fit_differences(name, windows)
    return replace(model, assumed=_TOO_FEW) if model else Gaussian(0)


def _choose(prediction: Prediction, name: str) -> tuple[str, str]:
    """An exact family, and what had to be assumed."""
    if name in BY_NAME:
        return name, ""
    odds = dict(prediction.probabilities)
    # In a plane of little contrast, the families are hard to tell apart, and it hardly matters.
    # Leaning to the likeliest source keeps the planes of a stack in one family.
    for one, factor in _odds_of(prediction).items():
        odds[one] *= factor
    linear = odds[INTENSITY.name] + odds[AMPLITUDE.name]
    is_additive = (
        prediction.probabilities["gaussian"] + prediction.probabilities["ultrasound"] > 0.5
    )
    if looks_like_decibels(prediction, is_additive):
        return DECIBELS.name, ""
    others = {one: value for one, value in odds.items() if one not in DOMAINS}
    if name == "auto" and (max(others.values()) > linear or not _is_positive(prediction)):
        return max(others, key=others.__getitem__), ""
    second, first = sorted((INTENSITY.name, AMPLITUDE.name), key=odds.__getitem__)
    looks = BY_NAME[INTENSITY.name].fit(INTENSITY.name, prediction.patch_noise).looks
    if looks > CHOICE.most_telling_looks or odds[second] > CHOICE.doubtful * odds[first]:
        first = INTENSITY.name if looks > CHOICE.most_telling_looks else first
        return first, f"{first} assumed: the data cannot tell amplitude from intensity"
    if name == "auto" and odds["poisson"] > 2 * CHOICE.doubtful * linear:
        return first, "speckle assumed: the image is too even to rule out photon noise"
    return first, ""


def _odds_of(prediction: Prediction) -> dict[str, float]:
    """Factors on the network's odds: for measured values, a detector's counts, and pictures."""
    some = prediction.grid.patches.values.T[::7]
    if np.any((some < 0) | (some - np.floor(some) > 0)):
        return {"intensity": 2, "amplitude": 3}
    if prediction.context.scale.highest > 255:
        return {"poisson": 60, "amplitude": 25}
    return {"poisson": 6, "amplitude": 4, "ultrasound": 10}


def _is_positive(prediction: Prediction) -> bool:
    """Speckle is negative only by resampling, or where thermal noise was subtracted."""
    values = prediction.grid.patches.values
    if prediction.context.scale.lowest >= 0:
        return True
    negative, positive = -values.sum(where=values < 0), values.sum(where=values > 0)
    return bool(negative < CHOICE.most_negative * positive)


def _is_rounding(model: NoiseModel, prediction: Prediction) -> bool:
    means = prediction.patch_noise.mean
    deviation = median(family_of(model).deviation(means))
    return bool(deviation <= CHOICE.rounding * median(np.abs(means)))
