"""The filter behind `deblur`: survey the noise, then solve inside the pipeline of artefacts."""

import math
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType

import numpy as np

from ..._notes import Note, Remedy, note
from ..._types import Array, Mask, Overlap, Progress
from ...noise.estimation.survey import PlaneNoise, for_plane, survey
from ...noise.instruments import Instrument
from ...noise.models import NoiseSpec
from ...noise.statistics import range_of, smallest_step, typical_value
from ...numerics.blur.beads import background_of
from ...numerics.blur.padding import saturation_of, without_padding
from ...numerics.blur.weight import contrast, local_means
from ..artefacts.pipeline import Pipeline, widest
from ..priors.registry import TOTAL_VARIATION, PriorKind
from . import planes, volumes
from .detail import TOO_WIDE, is_too_wide
from .offset import with_offset
from .problem import Problem

#: An image without noise is taken to have this much, relative to its range.
_LEAST_NOISE = 3e-4
#: Counts of under so many photons pile up at the highest without any saturation.
_FEWEST_SATURATING = 8
_ON_A_BACKGROUND = Note(
    "psf_on_a_background",
    "the PSF lies on a flat background, which counts as a part of the blur",
    (Remedy.PREPARE_BEADS,),
)


@dataclass(frozen=True)
class Deblurrer:
    """`noise` has one entry for all planes, or one for each index of the first axis."""

    #: One for all planes, or one for each index of the `channel_axis`.
    psfs: tuple[Array, ...]
    channel_axis: int
    noise: tuple[NoiseSpec | PlaneNoise, ...]
    strength: float
    spacing: tuple[float, ...]
    prior: PriorKind = TOTAL_VARIATION
    instrument: Instrument = Instrument.UNKNOWN

    @property
    def _plugged_in(self) -> PriorKind | None:
        """The solvers have total variation of their own."""
        return None if self.prior == TOTAL_VARIATION else self.prior

    @property
    def tile(self) -> tuple[int, ...]:
        return planes.TILE if len(self.spacing) == 2 else volumes.tile(self.overlap)

    @cached_property
    def overlap(self) -> Overlap:
        return widest(_solver(self.spacing).overlap(self.psfs, self.strength, self._plugged_in))

    def survey(self, sample: Array, plane: tuple[int, ...]) -> PlaneNoise:
        return survey(sample, for_plane(self.noise, plane), len(self.spacing), self.instrument)

    def plan(
        self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress
    ) -> "_Deblurring":
        psf = self.psfs[plane[self.channel_axis] if len(self.psfs) > 1 else 0]
        if background_of(psf):
            note(_ON_A_BACKGROUND)
        # Padding would pass for the darkest part of the scene, and its rim for contrast.
        sample = without_padding(sample)
        noise = self.survey(sample, plane)
        if noise.doubt:
            note(noise.doubt)
        sample = noise.with_thermal_noise(sample)
        typical = typical_value(sample)
        least = _LEAST_NOISE * range_of(sample - typical) or 1.0
        moments = noise.family.moments(typical, least, psf.ndim)
        # The rim of a gap between photons holds at least one, however dim the scene is.
        photon = max(noise.family.quantum, smallest_step(sample))
        dark_sigma = math.sqrt(moments.variance(np.zeros(()))) + photon
        # Saturation cuts edges into the image that no PSF has blurred.
        if is_too_wide(psf, np.where(sample < saturation_of(sample), sample, np.nan), noise.model):
            note(TOO_WIDE)
        means = moments.unbiased(local_means(sample))
        slope = contrast(means, np.sqrt(moments.variance(means)))
        # Without noise, a flat highlight piles up at the top too.
        is_noisy = moments.variance(np.array(typical)) > (5 * least) ** 2
        saturation = saturation_of(sample) if is_noisy else math.inf
        if saturation < moments.lowest + _FEWEST_SATURATING * noise.family.quantum:
            saturation = math.inf
        pipeline = Pipeline.for_deblurring(noise, typical, dark_sigma, saturation, psf)
        overlap = pipeline.widened(
            _solver(self.spacing).overlap([psf], self.strength, self._plugged_in)
        )
        moments = with_offset(moments, sample, means)
        settings = psf, self.spacing, self.strength, self._plugged_in
        problem = Problem(*settings, noise.model, moments, typical, slope, whole)
        return _Deblurring(problem, pipeline, saturation, overlap)


def _solver(spacing: tuple[float, ...]) -> ModuleType:
    return planes if len(spacing) == 2 else volumes


@dataclass(frozen=True)
class _Deblurring:
    problem: Problem
    pipeline: Pipeline
    saturation: float
    overlap: Overlap

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        tile = self.pipeline.prepare(values, valid)
        if tile.is_empty:
            return values
        seen = tile.seen.without(tile.measured >= self.saturation)
        assert seen.valid is not None
        seen = seen if tile.imputed is None else seen._replace(valid=seen.valid | tile.imputed)
        result = _solver(self.problem.spacing).solve(self.problem, seen, progress)
        return self.pipeline.finish(tile, result.astype(np.result_type(result, values)))
