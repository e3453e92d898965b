"""Settling on one plane's noise model, and refusing one that its pixels contradict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, TypeVar

import numpy as np

from ..._types import Array, Mask
from ..models import FAMILIES, Gaussian, NoiseModel, Poisson, Speckle, correlation_per_axis
from .clipping import bounds_of
from .estimate import Sample, estimate
from .field import Field
from .pedestal import Pedestal
from .slice_correlation import correlation_across_slices
from .softness import UNKNOWN, Softness, softness_of

#: A noise model, or the name of a family whose numbers are to be estimated.
NoiseSpec: TypeAlias = NoiseModel | str
Spec = TypeVar("Spec")


def check_spec(spec: Any, is_complex: bool, name: str = "noise") -> NoiseSpec:
    """A valid specification. Complex pixels are read as amplitudes, so their speckle is too."""
    if isinstance(spec, str) and spec in FAMILIES:
        return (
            "amplitude" if is_complex and spec in ("auto", "speckle", "intensity", "db") else spec
        )
    if isinstance(spec, NoiseModel):
        return (
            replace(spec, domain="amplitude") if is_complex and isinstance(spec, Speckle) else spec
        )
    raise (ValueError if isinstance(spec, str) else TypeError)(
        f"{name} must be one of {', '.join(map(repr, FAMILIES))}, a noise model such as "
        f"Speckle(looks=4), or one model per channel, not {spec!r}"
    )


@dataclass(frozen=True, eq=False)
class PlaneNoise:
    """All that the tiles of a plane share about its noise."""

    model: NoiseModel
    #: None where the model holds everywhere.
    field: Field | None = None
    #: A pixel at either of these was clipped.
    floor: float = -math.inf
    ceiling: float = math.inf
    #: If there is one, all the above holds once it has been added.
    pedestal: Pedestal | None = None
    softness: Softness = UNKNOWN

    def __str__(self) -> str:
        varies = ", varying over the image" if self.field else ""
        is_clipped = math.isfinite(self.floor) or math.isfinite(self.ceiling)
        cut = ", thermal noise subtracted" if self.pedestal else ", clipped" if is_clipped else ""
        return f"{self.model}{varies}{cut}"

    def field_of(self, values: Array, valid: Mask | None) -> Array | None:
        return self.field(values, valid) if self.field else None

    def lifted(self, values: Array) -> Array:
        return self.pedestal.added(values) if self.pedestal else values


def fit(sample: Array, spec: NoiseSpec) -> NoiseModel:
    """The model for a sample of (n, height, width) windows, in which NaN marks a hole."""
    return survey(sample, spec).model


def _fit(sample: Array, spec: NoiseSpec) -> PlaneNoise:
    if not np.fmin.reduce(sample, None, initial=np.inf) < np.fmax.reduce(
        sample, None, initial=-np.inf
    ):
        return PlaneNoise(Gaussian(0) if isinstance(spec, str) else spec)
    if not isinstance(spec, str):
        _check_values(sample, spec)
        return PlaneNoise(spec, softness=softness_of(Sample(sample), spec))
    if spec in ("intensity", "amplitude"):
        require_positive(sample, f"{spec} speckle")
    cut = Sample(sample)
    model, field = estimate(cut, spec)
    if spec == "speckle" and getattr(model, "domain", "") != "db":
        require_positive(sample, "speckle")
    if spec == "db" and isinstance(model, Speckle) and model.looks < 0.25:
        raise ValueError(
            "dB speckle cannot fit this image: its noise is far wider than the 5.6 dB of one "
            "look. If it is log-compressed to other units, set the noise to 'ultrasound'"
        )
    if spec == "poisson":
        require_positive(sample, "Poisson noise", 0.8)
    return PlaneNoise(model, field, softness=softness_of(cut, model))


def survey(sample: Array, spec: NoiseSpec | PlaneNoise, ndim: int = 2) -> PlaneNoise:
    """Of a plane or a volume. One that was surveyed before is passed through."""
    if isinstance(spec, PlaneNoise):
        return spec
    model = (noise := _fit(sample, spec)).model
    is_estimated_speckle = isinstance(spec, str) and isinstance(model, Speckle)
    pedestal = Pedestal.of(sample, model) if is_estimated_speckle else None  # type: ignore[arg-type]
    if pedestal:
        sample = pedestal.added(sample)
        model = (noise := _fit(sample, pedestal.domain)).model
    if ndim == 3 and (isinstance(spec, str) or np.size(model.correlation) == 2):
        within = correlation_per_axis(model, 2)
        model = replace(model, correlation=(correlation_across_slices(sample), *within))
    floor, ceiling = bounds_of(sample)
    if isinstance(model, Poisson) and floor <= model.offset + model.gain / 2:
        floor = -math.inf  # no photons is a measurement
    return replace(noise, model=model, floor=floor, ceiling=ceiling, pedestal=pedestal)


def for_plane(specs: Sequence[Spec], plane: tuple[int, ...]) -> Spec:
    """`specs` has one entry for all planes or volumes, or one for each index of the first axis."""
    return specs[plane[0] if len(specs) > 1 else 0]


def require_positive(sample: Array, what: str, tolerated: float = 0.25) -> None:
    """Refuse data whose negative values outweigh `tolerated` times the positive ones."""
    negative = sample < 0
    if negative.any() and -sample[negative].sum() > tolerated * sample[sample > 0].sum():
        share = np.count_nonzero(negative) / np.count_nonzero(~np.isnan(sample))
        raise ValueError(
            f"{what} needs positive values, but {share:.0%} of this image is negative. "
            "If it is in decibels, set the noise to 'db'; otherwise try 'gaussian'"
        )


def _check_values(sample: Array, model: NoiseModel) -> None:
    if isinstance(model, Speckle) and model.domain != "db":
        require_positive(sample, f"{model.domain} speckle")
    elif isinstance(model, Speckle) and abs(typical_value(sample)) > 300:
        raise ValueError(
            f"dB speckle cannot fit this image: values near {typical_value(sample):.4g} are not "
            "decibels. Use the 'intensity' or 'amplitude' domain"
        )
    elif isinstance(model, Poisson):
        data = sample[~np.isnan(sample) & (sample != 0)]
        if data.size and np.quantile(data, 0.9) < model.offset - model.sigma - 0.1 * model.gain:
            raise ValueError(
                f"Poisson noise with offset {model.offset:g} cannot fit this image: over 90% of "
                "its values are negative once the offset is taken off"
            )


def typical_value(sample: Array) -> float:
    """A median that leaves out holes and zero padding, or 0 if there is nothing else."""
    values = sample.ravel()
    for some in (values[::37], values):
        if (data := some[~np.isnan(some) & (some != 0)]).size:
            return float(np.partition(data, middle := (data.size - 1) // 2)[middle])
    return 0.0


def range_of(sample: Array) -> float:
    """About the clean image's maximum: a high quantile of 4 x 4 medians.

    Neither noise nor point targets lift it much.
    """
    side = 4 if min(sample.shape[1:]) >= 8 else 1
    height, width = (size // side for size in sample.shape[1:])
    blocks = np.abs(sample[:, : height * side, : width * side]).reshape(
        -1, height, side, width, side
    )
    levels = np.median(blocks, axis=(2, 4))
    levels = (
        levels[levels > 0] if np.count_nonzero(levels > 0) > 20 else abs(sample[abs(sample) > 0])
    )
    return float(np.quantile(levels, 0.995)) if levels.size else 1.0
