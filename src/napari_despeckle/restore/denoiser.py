"""The filter behind `denoise`: survey each plane's noise, then set up its prior."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from .._notes import note
from .._types import Array, Mask, Overlap, Progress
from ..noise.estimation import doubts
from ..noise.estimation.shared_noise import repeats
from ..noise.estimation.survey import PlaneNoise, for_plane, survey
from ..noise.families import Gaussian
from ..noise.instruments import Instrument
from ..noise.models import NoiseSpec
from ..noise.statistics import typical_value
from ..numerics.spikes import SUSPECT
from .artefacts.hot_pixels import without_spikes
from .artefacts.pipeline import widest
from .artefacts.stripes import without_stripes
from .observed import Observed
from .priors.registry import PRIORS, TOTAL_VARIATION, PriorKind
from .restoration import Restoration


@dataclass(frozen=True)
class Unchanged:
    overlap = 0

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        return values


@dataclass(frozen=True)
class OnlyDespike:
    """The plan for a plane with no noise to remove, but perhaps hot pixels."""

    noise: PlaneNoise
    overlap = 4

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        return without_spikes(Observed(values, valid), self.noise.family, SUSPECT, True)[0]


@dataclass(frozen=True)
class Denoiser:
    """Every setting of a run, with no "auto" left but each plane's own noise."""

    #: One entry for all planes, or one for each index of the first axis.
    noise: tuple[NoiseSpec | PlaneNoise, ...]
    strength: float
    spacing: tuple[float, ...]
    prior: PriorKind = TOTAL_VARIATION
    despike: bool = False
    destripe: bool = False
    instrument: Instrument = Instrument.UNKNOWN

    @property
    def tile(self) -> tuple[int, ...]:
        return self.prior.tile(len(self.spacing))

    @cached_property
    def overlap(self) -> Overlap:
        coarsest = Gaussian(1, correlation=0.99)
        return widest(self.prior.made(coarsest, 1.0, self.strength, self.spacing).overlap)

    @property
    def is_portable(self) -> bool:
        """A volume's tile shares the cores by itself, and a user's function stays where it is."""
        return len(self.spacing) == 2 and self.prior in PRIORS.values()

    def destripes(self, plane: tuple[int, ...]) -> bool:
        return self.destripe

    def noise_of(self, plane: tuple[int, ...]) -> NoiseSpec | PlaneNoise:
        return for_plane(self.noise, plane)

    def is_estimated(self, plane: tuple[int, ...]) -> bool:
        return isinstance(self.noise_of(plane), str)

    def as_surveyed(self, sample: Array) -> Array:
        """A sample with the noise that is left once the stripes have gone, if they are to go."""
        return without_stripes(sample) if self.destripe else sample

    def survey(self, sample: Array, plane: tuple[int, ...]) -> PlaneNoise:
        return self._survey(self.as_surveyed(sample), plane)

    def _survey(self, sample: Array, plane: tuple[int, ...]) -> PlaneNoise:
        return survey(sample, self.noise_of(plane), len(self.spacing), self.instrument)

    def plan(
        self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress
    ) -> Restoration | OnlyDespike | Unchanged:
        return self.planned(self.as_surveyed(sample), plane)

    def planned(
        self, sample: Array, plane: tuple[int, ...]
    ) -> Restoration | OnlyDespike | Unchanged:
        """As `plan`, for a sample that is `as_surveyed`."""
        found = self._survey(sample, plane)
        if found.family.is_noise_free or not self.strength:
            return OnlyDespike(found) if self.despike else Unchanged()
        if found.doubt:
            note(found.doubt)
        noise = found.source or found
        sample = found.enlargement.source_sample(sample) if found.enlargement else sample
        prior = self.prior.made(
            noise.model, typical_value(sample), self.strength, self.spacing, noise.is_periodic
        ).for_scene(sample)
        return Restoration(
            prior.adapted(noise.blur_weights),
            noise,
            self.despike,
            found.enlargement,
            found.is_mosaic,
        )

    def cross_check(self, plan: object, plane: tuple[int, ...], samples: Sequence[Array]) -> None:
        """Say so if the noise of a plane's plan repeats in the second sample, of its neighbour."""
        if not (self.is_estimated(plane) and isinstance(plan, Restoration)):
            return
        sample, neighbour = map(self.as_surveyed, samples)
        if repeats(sample, neighbour, plan.noise.family):
            note(doubts.REPEATS)
