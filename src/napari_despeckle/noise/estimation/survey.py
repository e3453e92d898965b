"""Surveying one plane's noise, and refusing a model that its pixels contradict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ..._notes import Note
from ..._types import Array
from ..correlation import correlation_per_axis
from ..domains import DECIBELS
from ..families import BY_NAME, Family, Gaussian, NoiseModel, family_of
from ..families.base import require_positive
from ..instruments import Instrument
from ..models import NoiseSpec
from .blur_weights import UNKNOWN, BlurWeights, blur_weights_of
from .clipping import bounds_of
from .enlargement import Enlargement
from .estimate import Estimate, estimate
from .mosaic import is_mosaic, site_sample
from .sample import Sample
from .shared_noise import correlation_across_slices
from .sigma_map import SigmaMap
from .thermal_floor import ThermalFloor
from .verification import shows_periodic_scene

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
    #: The value of a pixel without photons, if wide areas of it are data and not padding.
    empty_value: float | None = None
    #: Whether the scene holds a lattice or fringes.
    is_periodic: bool = False
    #: What the user should hear, if the estimate is unsure.
    doubt: Note | None = None
    #: If rows and columns repeat: by how much, and the noise without the repeats.
    enlargement: Enlargement | None = None
    source: "PlaneNoise | None" = None
    #: Whether it is a colour sensor's raw frame. All the above then holds for each of its sites.
    is_mosaic: bool = False

    def __str__(self) -> str:
        remarks = {
            "varying over the image": self.sigma_map,
            "thermal noise subtracted": self.thermal_floor,
            "in a raw colour mosaic": self.is_mosaic,
            "clipped": self.is_clipped and not self.thermal_floor,
        }
        if self.source:
            return f"{self.source}, in pixels that were enlarged"
        return ", ".join([str(self.model), *(text for text, holds in remarks.items() if holds)])

    @property
    def family(self) -> Family[Any]:
        return family_of(self.model)

    @property
    def is_clipped(self) -> bool:
        return math.isfinite(self.floor) or math.isfinite(self.ceiling)

    def with_thermal_noise(self, values: Array) -> Array:
        return self.thermal_floor.added(values) if self.thermal_floor else values


def survey(
    sample: Array,
    spec: NoiseSpec | PlaneNoise,
    ndim: int = 2,
    instrument: Instrument = Instrument.UNKNOWN,
) -> PlaneNoise:
    """The noise of a plane or a volume. One that was surveyed before is passed through.

    The sample is (n, height, width) windows, in which NaN marks a hole.
    """
    if isinstance(spec, PlaneNoise):
        return spec
    if is_mosaic(sample):
        return replace(_survey(site_sample(sample), spec, ndim, instrument), is_mosaic=True)
    if not (enlargement := Enlargement.of(sample)):
        return _survey(sample, spec, ndim, instrument)
    reduced = spec if isinstance(spec, str) else enlargement.reduced(spec)
    source = _survey(enlargement.source_sample(sample), reduced, ndim, instrument)
    model = spec if not isinstance(spec, str) and ndim == 2 else enlargement.enlarged(source.model)
    return replace(source, model=model, sigma_map=None, enlargement=enlargement, source=source)


def _survey(sample: Array, spec: NoiseSpec, ndim: int, instrument: Instrument) -> PlaneNoise:
    noise, is_estimated = _fit(sample, spec, ndim, instrument), isinstance(spec, str)
    thermal_floor = ThermalFloor.of(sample, noise.family) if is_estimated else None
    if thermal_floor:
        sample = thermal_floor.added(sample)
        noise = _fit(sample, noise.family.name, ndim, instrument)
    model = noise.model
    if ndim == 3 and (is_estimated or np.size(model.correlation) == 2):
        within = correlation_per_axis(model, 2)
        model = replace(model, correlation=(correlation_across_slices(sample), *within))
    floor, ceiling = bounds_of(sample)
    floor = -math.inf if noise.family.is_measurement(floor) else floor
    return replace(noise, model=model, floor=floor, ceiling=ceiling, thermal_floor=thermal_floor)


def _fit(windows: Array, spec: NoiseSpec, ndim: int, instrument: Instrument) -> PlaneNoise:
    lowest = np.fmin.reduce(windows, None, initial=np.inf)
    if not lowest < np.fmax.reduce(windows, None, initial=-np.inf):
        return PlaneNoise(Gaussian(0) if isinstance(spec, str) else spec)
    sample = Sample(windows, is_of_volume=ndim == 3)
    if isinstance(spec, str):
        found = estimate(sample, spec, instrument)
        _check_named(spec, windows, found.model)
    else:
        family_of(spec).check_given(windows)
        found = Estimate(spec, is_periodic=shows_periodic_scene(sample, spec))
    counts_photons = bool(family_of(found.model).quantum)
    return PlaneNoise(
        found.model,
        found.sigma_map,
        blur_weights=blur_weights_of(sample, found.model),
        empty_value=sample.counts.empty_value if counts_photons else None,
        is_periodic=found.is_periodic,
        doubt=found.doubt,
    )


def _check_named(name: str, windows: Array, model: NoiseModel) -> None:
    if name in BY_NAME:
        BY_NAME[name].check_named(name, windows, model)
    elif name == "speckle" and family_of(model).domain is not DECIBELS:
        require_positive(windows, "speckle")


def for_plane(specs: Sequence[Spec], plane: tuple[int, ...]) -> Spec:
    """`specs` has one entry for all planes or volumes, or one for each index of the first axis."""
    return specs[plane[0] if len(specs) > 1 else 0]
