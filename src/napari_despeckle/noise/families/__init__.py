"""The noise families. Each is one `Family` in one file, and one entry of `FAMILIES`."""

from typing import Any, TypeAlias

from .base import Family
from .gaussian import Gaussian, GaussianFamily
from .mixed import Mixed, MixedFamily
from .poisson import Poisson, PoissonFamily
from .speckle import Speckle, SpeckleFamily
from .ultrasound import Ultrasound, UltrasoundFamily

FAMILIES: tuple[type[Family[Any]], ...] = (
    SpeckleFamily,
    UltrasoundFamily,
    GaussianFamily,
    PoissonFamily,
    MixedFamily,
)
NoiseModel: TypeAlias = Gaussian | Speckle | Poisson | Mixed | Ultrasound

#: By each name that says exactly what to estimate. Speckle has one per domain.
BY_NAME = {name: family for family in FAMILIES for name in family.titles}


def family_of(model: NoiseModel) -> Family[Any]:
    """All that the package knows about this model."""
    return next(family(model) for family in FAMILIES if isinstance(model, family.Model))


__all__ = [
    "BY_NAME",
    "FAMILIES",
    "Family",
    "Gaussian",
    "Mixed",
    "NoiseModel",
    "Poisson",
    "Speckle",
    "Ultrasound",
    "family_of",
]
