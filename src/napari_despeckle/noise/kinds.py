"""The kinds of noise that the Add noise widget and command offer, by name."""

from collections.abc import Callable
from typing import NamedTuple

from .._checks import number
from .families import Gaussian, Mixed, NoiseModel, Poisson, Speckle
from .families.mixed import SharedDraw


class Kind(NamedTuple):
    title: str
    formula: str
    make: Callable[..., NoiseModel]
    #: The arguments of `make`, before the correlation.
    arguments: tuple[str, ...]


def _by_variance(variance: float, domain: str, correlation: float) -> Speckle:
    return Speckle(1 / number("variance", variance, above=0), domain, correlation)


KINDS = {
    "speckle": Kind(
        "Speckle, by looks",
        "Gamma noise of mean 1 and variance 1/looks multiplies the intensity.",
        Speckle,
        ("looks", "domain"),
    ),
    "speckle_variance": Kind(
        "Speckle, by variance",
        "Gamma noise of mean 1 multiplies the intensity.",
        _by_variance,
        ("variance", "domain"),
    ),
    "rayleigh": Kind(
        "Rayleigh",
        "Single-look amplitude speckle: a factor of mean square 1.",
        lambda c: Speckle(1, "amplitude", c),
        (),
    ),
    "gaussian": Kind("Additive Gaussian", "z = u + sigma·η", Gaussian, ("sigma",)),
    "multiplicative": Kind(
        "Multiplicative Gaussian",
        "z = u·(1 + relative sigma·η)",
        lambda cv, c: Mixed(0, cv, c),
        ("cv",),
    ),
    "poisson": Kind(
        "Poisson",
        "z = gain·Poisson(u/gain)",
        lambda gain, c: Poisson(gain, correlation=c),
        ("gain",),
    ),
    "mixed_shared": Kind(
        "Mixed, one draw",
        "z = u + (sigma + relative sigma·u)·η",
        SharedDraw,
        ("sigma", "cv"),
    ),
    "mixed": Kind(
        "Mixed, two draws", "z = u + sigma·η + relative sigma·u·ζ", Mixed, ("sigma", "cv")
    ),
}
#: name: (label, default, meaning)
NUMBERS = {
    "looks": ("Looks", "4", "Fewer is noisier. It may be fractional."),
    "variance": ("Variance", "0.03", "Of the factor on the intensity."),
    "sigma": ("Sigma", "10", "In the image's units."),
    "cv": ("Relative sigma", "0.2", "0.2 is 20% of the signal."),
    "gain": ("Gain", "4", "Image units per photon. More is noisier."),
    "correlation": (
        "Correlation",
        "0",
        "Of neighbouring pixels, from 0 to under 1. Real speckle has 0.3 to 0.6.",
    ),
}
