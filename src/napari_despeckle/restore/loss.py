"""The filter behind `lost`. A plane and its result are one group of two planes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._notes import note
from .._types import Array, Mask, Parallel, Progress
from ..noise.correlation import correlation_per_axis
from ..noise.estimation.survey import PlaneNoise, for_plane, survey
from ..noise.instruments import Instrument
from ..noise.models import NoiseSpec
from ..noise.statistics import typical_value
from ..numerics.filling import filled
from ..numerics.smoothing import masked_blur
from .artefacts.pipeline import Pipeline
from .fidelity.constants import MOST_EXCUSED
from .fidelity.residual import Residual
from .fidelity.significance import significance

#: By the number of spatial axes. The overlap holds three widths of the widest blob.
_TILES = {2: (768, 768), 3: (48, 256, 256)}
_OVERLAPS = {2: (48, 48), 3: (8, 48, 48)}


@dataclass(frozen=True)
class _Side:
    """The plan of one plane of a pair. Only the source's has a noise."""

    overlap: tuple[int, ...]
    noise: PlaneNoise | None = None
    typical: float = 0.0
    is_estimated: bool = False

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        return values


@dataclass(frozen=True)
class LossFinder:
    noise: tuple[NoiseSpec, ...]
    ndim: int
    #: Which entry of a plane's index is 0 for the source and 1 for the result.
    along: int
    instrument: Instrument = Instrument.UNKNOWN
    group, margin = 2, 0

    @property
    def tile(self) -> tuple[int, ...]:
        return _TILES[self.ndim]

    @property
    def overlap(self) -> tuple[int, ...]:
        return _OVERLAPS[self.ndim]

    def plan(self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress) -> _Side:
        if plane[self.along]:
            return _Side(self.overlap)
        spec = for_plane(self.noise, plane)
        noise = survey(sample, spec, self.ndim, self.instrument)
        if noise.doubt:
            note(noise.doubt)
        typical = typical_value(noise.with_thermal_noise(sample))
        return _Side(self.overlap, noise, typical, isinstance(spec, str))

    def plan_group(self, plans: Sequence[Any], wanted: range) -> Callable[..., list[Array]]:
        return partial(_for_both, plans[0], len(wanted))


def _for_both(
    side: _Side, count: int, planes: Sequence[tuple[Array, Mask | None]], parallel: Parallel
) -> list[Array]:
    (values, valid), (result, has_result) = planes
    if has_result is not None:
        valid = has_result if valid is None else valid & has_result
    lost = _lost(side, values, filled(result, has_result), valid)
    return [lost if has_result is None else np.where(has_result, lost, np.nan)] * count


def _lost(side: _Side, values: Array, result: Array, valid: Mask | None) -> Array:
    noise = side.noise
    assert noise
    if np.array_equal(values, result) or (valid is not None and not valid.any()):
        return np.zeros_like(values)
    seen = Pipeline.for_judging(noise).prepare(values, valid).seen
    likelihood = noise.family.likelihood(side.typical)
    data = likelihood.data(seen.values, masked_blur(1.0, seen.valid))
    w = likelihood.stabilised(noise.with_thermal_noise(result))
    residual = Residual.of(likelihood.standardised(data, w, seen.relative_sigma), w, seen)
    correlation = correlation_per_axis(noise.model, values.ndim)
    most_excess = MOST_EXCUSED if side.is_estimated else 1.0
    z = significance(residual, likelihood, correlation, most_excess).reshape(values.shape)
    return z if seen.valid is None else z * seen.valid
