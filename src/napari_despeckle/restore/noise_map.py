"""The filter behind `noise_map`: the deviation that `denoise` takes each pixel's noise to have."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._types import Array, Mask, Overlap, Progress
from ..noise.instruments import Instrument
from ..noise.models import NoiseSpec
from .denoiser import Denoiser
from .restoration import Restoration


@dataclass(frozen=True)
class NoiseMapper:
    noise: tuple[NoiseSpec, ...]
    instrument: Instrument = Instrument.UNKNOWN

    @property
    def _denoiser(self) -> Denoiser:
        return Denoiser(self.noise, 1.0, (1.0, 1.0), instrument=self.instrument)

    @property
    def tile(self) -> tuple[int, ...]:
        return self._denoiser.tile

    @property
    def overlap(self) -> Overlap:
        return self._denoiser.overlap

    def plan(self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress) -> "_Map":
        plan = self._denoiser.plan(sample, plane, whole, tick)
        return _Map(plan if isinstance(plan, Restoration) else None, plan.overlap)


@dataclass(frozen=True)
class _Map:
    #: None if there is no noise.
    restoration: Restoration | None
    overlap: Overlap

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        if (restoration := self.restoration) is None:
            return np.zeros_like(values)
        return restoration.on_source_grid(partial(_deviation, restoration, progress), values, valid)


def _deviation(
    restoration: Restoration, progress: Progress, values: Array, valid: Mask | None
) -> Array:
    if (tile := restoration.pipeline.prepare(values, valid)).is_empty:
        return np.zeros_like(values)
    seen = tile.seen
    scene = restoration.prior.estimate(seen, progress)
    deviation = restoration.noise.family.deviation(scene.astype(float))
    deviation = deviation * seen.relative_sigma
    return deviation if seen.valid is None else np.where(seen.valid, deviation, 0)
