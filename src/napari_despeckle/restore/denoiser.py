"""The filter behind `denoise`: survey each plane's noise, then set up its prior."""

from collections.abc import Sequence
from dataclasses import dataclass

from .._notes import note
from .._types import Array, Mask, Overlap, Progress
from ..noise.estimation import doubts
from ..noise.estimation.repetition import repeats
from ..noise.estimation.statistics import typical_value
from ..noise.estimation.survey import PlaneNoise, for_plane, survey
from ..noise.families import Gaussian
from ..noise.instruments import Instrument
from ..noise.models import NoiseSpec
from .artefacts.pipeline import Pipeline, Requests, widest
from .artefacts.stripes import without_stripes
from .priors import prior_for
from .priors.base import Prior
from .restoration import Restoration

_NO_REQUESTS = Requests()


@dataclass(frozen=True)
class Unchanged:
    overlap = 0

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        return values


@dataclass(frozen=True)
class OnlyRequests:
    """The plan for a plane with no noise to remove, but perhaps hot pixels or stripes."""

    pipeline: Pipeline
    overlap = 4

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        tile = self.pipeline.prepare(values, valid)
        return self.pipeline.finish(tile, tile.seen.values.copy())


@dataclass(frozen=True)
class Denoiser:
    """`noise` has one entry for all planes, or one for each index of the first axis."""

    noise: tuple[NoiseSpec | PlaneNoise, ...]
    strength: float
    spacing: tuple[float, ...]
    quality: str = "fast"
    requests: Requests = _NO_REQUESTS
    instrument: Instrument = Instrument.UNKNOWN

    @property
    def _prior(self) -> type[Prior]:
        return prior_for(self.quality, len(self.spacing))

    @property
    def tile(self) -> tuple[int, ...]:
        return self._prior.tile

    @property
    def overlap(self) -> Overlap:
        coarsest = Gaussian(1, correlation=0.99)
        return widest(self._prior(coarsest, 1.0, self.strength, self.spacing).overlap)

    def survey(self, sample: Array, plane: tuple[int, ...]) -> PlaneNoise:
        """The noise that is left once the stripes have gone, if they are to go."""
        spec = for_plane(self.noise, plane)
        if self.requests.destripe and not isinstance(spec, PlaneNoise):
            sample = without_stripes(sample)
        return survey(sample, spec, len(self.spacing), self.instrument)

    def plan(
        self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress
    ) -> Restoration | OnlyRequests | Unchanged:
        found = self.survey(sample, plane)
        sample = found.enlargement.source_sample(sample) if found.enlargement else sample
        typical = typical_value(sample)
        if found.family.is_noise_free or not self.strength:
            pipeline = Pipeline.on_request(found, typical, self.requests)
            return OnlyRequests(pipeline) if any(self.requests) else Unchanged()
        if found.doubt:
            note(found.doubt)
        noise = found.source or found
        prior = self._prior(
            noise.model, typical, self.strength, self.spacing, is_periodic=noise.is_periodic
        )
        adapted = prior.adapted(noise.blur_weights)
        return Restoration(adapted, noise, self.requests, found.enlargement)

    def cross_check(self, plan: object, plane: tuple[int, ...], samples: Sequence[Array]) -> None:
        """Say so if the noise of a plane's plan repeats in the second sample, of its neighbour."""
        is_estimated = isinstance(for_plane(self.noise, plane), str)
        if not (is_estimated and isinstance(plan, Restoration)):
            return
        if repeats(samples[0], samples[1], plan.noise.family):
            note(doubts.REPEATS)
