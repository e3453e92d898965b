"""Surveying one plane's noise, and refusing a model that its pixels contradict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ..._types import Array
from ..correlation import correlation_per_axis
from ..domains import DECIBELS
from ..families import BY_NAME, Family, Gaussian, NoiseModel, family_of
from ..families.base import require_positive
from ..models import NoiseSpec
from .blur_weights import UNKNOWN, BlurWeights, blur_weights_of
from .clipping import bounds_of
from .estimate import estimate
from .sample import Sample
from .sigma_map import SigmaMap
from .slice_correlation import correlation_across_slices
from .thermal_floor import ThermalFloor

Spec = TypeVar("Spec")


@dataclass(frozen=True, eq=False)
class PlaneNoise:
    """All that the tiles of a plane share about its noise."""

    model: NoiseModel
    #: None where the model holds everywhere.
    sigma_map: SigmaMap | None = None
    #: A pixel at either of these was clipped.
    floor: float = -math.inf
    ceiling: float = math.inf
    #: If there is one, all the above holds once it has been added back.
    thermal_floor: ThermalFloor | None = None
    blur_weights: BlurWeights = UNKNOWN

    def __str__(self) -> str:
        varies = ", varying over the image" if self.sigma_map else ""
        if self.thermal_floor:
            return f"{self.model}{varies}, thermal noise subtracted"
        return f"{self.model}{varies}{', clipped' * self.is_clipped}"

    @property
    def family(self) -> Family[Any]:
        return family_of(self.model)

    @property
    def is_clipped(self) -> bool:
        return math.isfinite(self.floor) or math.isfinite(self.ceiling)

    def with_thermal_noise(self, values: Array) -> Array:
        return self.thermal_floor.added(values) if self.thermal_floor else values


def survey(sample: Array, spec: NoiseSpec | PlaneNoise, ndim: int = 2) -> PlaneNoise:
    """The noise of a plane or a volume. One that was surveyed before is passed through.

    The sample is (n, height, width) windows, in which NaN marks a hole.
    """
    if isinstance(spec, PlaneNoise):
        return spec
    noise, is_estimated = _fit(sample, spec), isinstance(spec, str)
    thermal_floor = ThermalFloor.of(sample, noise.family) if is_estimated else None
    if thermal_floor:
        sample = thermal_floor.added(sample)
        noise = _fit(sample, noise.family.name)
    model = noise.model
    if ndim == 3 and (is_estimated or np.size(model.correlation) == 2):
        within = correlation_per_axis(model, 2)
        model = replace(model, correlation=(correlation_across_slices(sample), *within))
    floor, ceiling = bounds_of(sample)
    floor = -math.inf if noise.family.is_measurement(floor) else floor
    return replace(noise, model=model, floor=floor, ceiling=ceiling, thermal_floor=thermal_floor)


def _fit(windows: Array, spec: NoiseSpec) -> PlaneNoise:
    lowest = np.fmin.reduce(windows, None, initial=np.inf)
    if not lowest < np.fmax.reduce(windows, None, initial=-np.inf):
        return PlaneNoise(Gaussian(0) if isinstance(spec, str) else spec)
    sample = Sample(windows)
    if not isinstance(spec, str):
        family_of(spec).check_given(windows)
        return PlaneNoise(spec, blur_weights=blur_weights_of(sample, spec))
    model, sigma_map = estimate(sample, spec)
    if spec in BY_NAME:
        BY_NAME[spec].check_named(spec, windows, model)
    elif spec == "speckle" and family_of(model).domain is not DECIBELS:
        require_positive(windows, "speckle")
    return PlaneNoise(model, sigma_map, blur_weights=blur_weights_of(sample, model))


def for_plane(specs: Sequence[Spec], plane: tuple[int, ...]) -> Spec:
    """`specs` has one entry for all planes or volumes, or one for each index of the first axis."""
    return specs[plane[0] if len(specs) > 1 else 0]
