"""Choosing a family, from the network's probabilities and from what the file says.

In a plane of little contrast, several families fit. The file's instrument then decides. Failing
that, the one that changes less goes first: amplitude speckle raises the mean, and photon noise
keeps it.
"""

from typing import NamedTuple

import numpy as np

from ..._notes import Note
from ..._types import Array
from ..domains import AMPLITUDE, DECIBELS, DOMAINS, INTENSITY
from ..families import Poisson
from ..families.speckle import FEWEST_LOOKS, SpeckleFamily
from ..instruments import Instrument
from ..statistics import lies_on_steps, smallest_step
from . import doubts
from .constants import CHOICE
from .decibels import looks_like_decibels
from .prediction import Prediction


class Choice(NamedTuple):
    name: str
    #: What the data could not tell, and one of `doubts` if that matters.
    assumed: str = ""
    doubt: Note | None = None


def choose(prediction: Prediction, name: str, instrument: Instrument) -> Choice:
    """The exact family for a name that may be vague."""
    if name not in ("auto", "speckle"):
        return Choice(name)
    odds = prediction.probabilities
    if looks_like_decibels(prediction, odds["gaussian"] + odds["ultrasound"] > 0.5):
        return Choice(DECIBELS.name)
    if name == "speckle":
        return _domain(prediction)
    # The two domains are one hypothesis here: that the noise is speckle.
    families = {one: value for one, value in odds.items() if one not in DOMAINS}
    speckle = odds[INTENSITY.name] + odds[AMPLITUDE.name]
    if speckle > CHOICE.fitting * max(families.values()) and _is_positive(prediction):
        # Speckle has one look at least, unless a radar sees rough ground or the sea. What is
        # rougher still and follows the signal is a few photons.
        is_too_rough = _looks(prediction, _likelier_domain(odds)) < FEWEST_LOOKS
        if is_too_rough and instrument is not Instrument.RADAR:
            families["poisson"] += speckle
        else:
            families["speckle"] = speckle
    highest = max(families.values())
    expected = [one for one in instrument.value if families.get(one, 0) > CHOICE.fitting * highest]
    is_contested = families.get("speckle", 0) > CHOICE.close * highest
    if not expected and is_contested and _steps_are_photons(prediction):
        return Choice("poisson")
    detector = {one: families[one] for one in Instrument.DETECTOR.value}
    if not expected and is_contested:
        # Where no file tells, even steps do: a detector counts in whole numbers.
        if (
            lies_on_steps(_some_pixels(prediction))
            and sum(detector.values()) > CHOICE.close * highest
        ):
            expected = [*detector, "ultrasound"]
        elif odds["poisson"] > CHOICE.close * highest:
            return _speckle_or_photons(prediction, speckle / odds["poisson"])
    chosen = max(expected or families, key=families.__getitem__)
    return _domain(prediction) if chosen == "speckle" else Choice(chosen)


def _some_pixels(prediction: Prediction) -> Array:
    return prediction.grid.patches.values.T[::7]


def _steps_are_photons(prediction: Prediction) -> bool:
    odds = prediction.probabilities
    is_possible = odds["poisson"] >= CHOICE.fitting * max(odds.values())
    return is_possible and counter(prediction, CHOICE.counted) is not None


def counter(prediction: Prediction, tolerance: float) -> Poisson | None:
    """Photon noise with the smallest step between the values as its gain, if that fits so well.

    A counter's variance is step * (mean - origin). That of speckle knows nothing of steps.
    The origin is 0, or else the lowest value if many pixels count nothing.
    """
    some, noise = _some_pixels(prediction), prediction.patch_noise
    lowest = prediction.context.scale.lowest
    origin, step = lowest if np.mean(some == lowest) > CHOICE.empty else 0, smallest_step(some)
    factor = noise.factor_on(np.sqrt(step * np.maximum(noise.mean - origin, 0)))
    fits = step > 0 and 1 / tolerance < factor < tolerance
    return Poisson(step, 0, origin, noise.correlation) if fits else None


def _speckle_or_photons(prediction: Prediction, odds_of_speckle: float) -> Choice:
    """The choice for measured values where both fit, and no file tells."""
    domain = _domain(prediction)
    is_amplitude = domain.name == AMPLITUDE.name
    brightens = is_amplitude and _looks(prediction, domain.name) < CHOICE.brightening_looks
    if is_amplitude and odds_of_speckle < (1 if brightens else CHOICE.measured):
        return Choice("poisson")
    assumed = domain.assumed or "speckle assumed: the image is too even to rule out photon noise"
    return Choice(domain.name, assumed, doubts.BRIGHTENS if brightens else None)


def _domain(prediction: Prediction) -> Choice:
    """Intensity or amplitude."""
    odds = prediction.probabilities
    second, first = sorted((INTENSITY.name, AMPLITUDE.name), key=odds.__getitem__)
    if _looks(prediction, INTENSITY.name) > CHOICE.most_telling_looks:
        first = INTENSITY.name
    elif odds[second] < CHOICE.doubtful * odds[first]:
        return Choice(first)
    return Choice(first, f"{first} assumed: the data cannot tell amplitude from intensity")


def _looks(prediction: Prediction, domain: str) -> float:
    return SpeckleFamily.fit(domain, prediction.patch_noise).looks


def _likelier_domain(odds: dict[str, float]) -> str:
    return max(INTENSITY.name, AMPLITUDE.name, key=odds.__getitem__)


def _is_positive(prediction: Prediction) -> bool:
    """Speckle is negative only by resampling, or where thermal noise was subtracted."""
    if prediction.context.scale.lowest >= 0:
        return True
    values = prediction.grid.patches.values
    negative, positive = -values.sum(where=values < 0), values.sum(where=values > 0)
    return bool(negative < CHOICE.most_negative * positive)
