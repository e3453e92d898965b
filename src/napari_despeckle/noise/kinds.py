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
    "gaussian": Kind(
        "Additive Gaussian",
        "Adds the same amount of noise to every pixel, whatever its brightness.",
        Gaussian,
        ("sigma",),
    ),
    "multiplicative": Kind(
        "Multiplicative Gaussian",
        "Adds Gaussian noise in proportion to each pixel's brightness.",
        lambda cv, c: Mixed(0, cv, c),
        ("cv",),
    ),
    "poisson": Kind(
        "Poisson",
        "Photon (shot) noise. A pixel's mean photon count is its value divided by the gain.",
        lambda gain, c: Poisson(gain, correlation=c),
        ("gain",),
    ),
    "mixed_shared": Kind(
        "Mixed, one draw",
        "Adds one Gaussian random number per pixel, times (sigma + relative sigma × brightness).",
        SharedDraw,
        ("sigma", "cv"),
    ),
    "mixed": Kind(
        "Mixed, two draws",
        "Adds two independent Gaussian noises: one of constant sigma, and one in proportion to the "
        "brightness.",
        Mixed,
        ("sigma", "cv"),
    ),
}
#: name: (label, default, meaning)
NUMBERS = {
    "looks": (
        "Looks",
        "4",
        "How many independent speckle patterns are averaged. Fewer looks give more noise. It need "
        "not be a whole number.",
    ),
    "variance": (
        "Variance",
        "0.03",
        "The variance of the random factor that multiplies the intensity.",
    ),
    "sigma": ("Sigma", "10", "The standard deviation of the added noise, in the image's units."),
    "cv": (
        "Relative sigma",
        "0.2",
        "The noise's standard deviation as a fraction of the signal: 0.2 is 20%.",
    ),
    "gain": (
        "Gain",
        "4",
        "How much one photon adds to a pixel's value. A higher gain gives more noise.",
    ),
    "correlation": (
        "Correlation",
        "0",
        "How alike the noise of neighbouring pixels is, from 0 to just under 1. Real speckle has "
        "0.3 to 0.6.",
    ),
}
