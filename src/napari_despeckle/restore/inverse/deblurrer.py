"""The filter behind `deblur`: survey the noise, then solve inside the pipeline of artefacts."""

import math
from dataclasses import dataclass, replace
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
from ...numerics.blur.layered import Layered
from ...numerics.blur.padding import saturation_of, without_padding
from ...numerics.blur.weight import contrast, local_means
from ..artefacts.pipeline import Pipeline, widest
from ..denoiser import Denoiser, OnlyDespike, Unchanged
from ..priors.registry import TOTAL_VARIATION, PriorKind
from ..restoration import Restoration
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
    "the PSF has a flat background, which is treated as part of the blur and distorts the result",
    (Remedy.PREPARE_BEADS,),
)


@dataclass(frozen=True)
class Deblurrer:
    """`noise` has one entry for all planes, or one for each index of the first axis."""

    #: One for all planes, or one for each index of the `channel_axis`.
    psfs: tuple[Array | Layered, ...]
    channel_axis: int
    noise: tuple[NoiseSpec | PlaneNoise, ...]
    strength: float
    spacing: tuple[float, ...]
    prior: PriorKind = TOTAL_VARIATION
    instrument: Instrument = Instrument.UNKNOWN
    #: Of a plane or volume. Tiles are cut to suit it.
    shape: tuple[int, ...] = ()

    @property
    def _plugged_in(self) -> PriorKind | None:
        """The solvers have total variation of their own."""
        return None if self.prior == TOTAL_VARIATION else self.prior

    @property
    def _denoiser(self) -> Denoiser:
        """Under a PSF of one point there is only the noise to remove."""
        return Denoiser(
            self.noise, self.strength, self.spacing, self.prior, instrument=self.instrument
        )

    @cached_property
    def _blurs(self) -> list[Array]:
        """One PSF for each channel that is blurred."""
        return [psf for psf in (Layered.of(one).middle for one in self.psfs) if psf.size > 1]

    @cached_property
    def tile(self) -> tuple[int, ...]:
        if not self._blurs:
            return self._denoiser.tile
        if len(self.spacing) == 2:
            return planes.TILE
        return volumes.tile(self.shape, self._blurs, self.strength, self._plugged_in)

    @cached_property
    def overlap(self) -> Overlap:
        if not self._blurs:
            return self._denoiser.overlap
        own = widest(_solver(self.spacing).overlap(self._blurs, self.strength, self._plugged_in))
        if len(self._blurs) == len(self.psfs):
            return own
        both = np.maximum(own, self._denoiser.overlap)
        return tuple(both.tolist()) if both.ndim else int(both)

    def survey(self, sample: Array, plane: tuple[int, ...]) -> PlaneNoise:
        """Padding would pass for the darkest part of the scene, so it is left out."""
        if self._blur_of(plane).psfs.size == 1:
            return self._denoiser.survey(sample, plane)
        spec = for_plane(self.noise, plane)
        return survey(without_padding(sample), spec, len(self.spacing), self.instrument)

    def _blur_of(self, plane: tuple[int, ...]) -> Layered:
        return Layered.of(self.psfs[plane[self.channel_axis] if len(self.psfs) > 1 else 0])

    def plan(
        self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress
    ) -> "_Deblurring | Restoration | OnlyDespike | Unchanged":
        layers = self._blur_of(plane)
        if (psf := layers.middle).size == 1:
            return self._denoiser.plan(sample, plane, whole, tick)
        if background_of(psf):
            note(_ON_A_BACKGROUND)
        noise, sample = self.survey(sample, plane), without_padding(sample)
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
        problem = Problem(*settings, noise.model, moments, typical, slope, whole, layers)
        return _Deblurring(problem, pipeline, saturation, overlap)


def _solver(spacing: tuple[float, ...]) -> ModuleType:
    return planes if len(spacing) == 2 else volumes


@dataclass(frozen=True)
class _Deblurring:
    problem: Problem
    pipeline: Pipeline
    saturation: float
    overlap: Overlap

    def at(self, corner: tuple[int, ...]) -> "_Deblurring":
        layers = self.problem.layers and self.problem.layers.from_slice(corner[0])
        return replace(self, problem=replace(self.problem, layers=layers))

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        tile = self.pipeline.prepare(values, valid)
        if tile.is_empty:
            return values
        seen = tile.seen.without(tile.measured >= self.saturation)
        assert seen.valid is not None
        seen = seen if tile.imputed is None else seen._replace(valid=seen.valid | tile.imputed)
        result = _solver(self.problem.spacing).solve(self.problem, seen, progress)
        return self.pipeline.finish(tile, result.astype(np.result_type(result, values)))
