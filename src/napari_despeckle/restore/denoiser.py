"""The filter behind `denoise`: survey each plane's noise, then set up its prior."""

from dataclasses import dataclass

from .._types import Array, Mask, Overlap, Progress
from ..noise.estimation.statistics import typical_value
from ..noise.estimation.survey import PlaneNoise, for_plane, survey
from ..noise.families import Gaussian
from ..noise.models import NoiseSpec
from .artefacts.hot_pixels import Despike
from .artefacts.pipeline import Pipeline, widest
from .priors import prior_for
from .priors.base import Prior
from .restoration import Restoration


@dataclass(frozen=True)
class Unchanged:
    overlap = 0

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        return values


@dataclass(frozen=True)
class OnlyDespiked:
    noise: PlaneNoise
    overlap = 4

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        return Pipeline.of(Despike(self.noise)).prepare(values, valid).seen.values


@dataclass(frozen=True)
class Denoiser:
    """`noise` has one entry for all planes, or one for each index of the first axis."""

    noise: tuple[NoiseSpec | PlaneNoise, ...]
    strength: float
    spacing: tuple[float, ...]
    quality: str = "fast"
    despike: bool = False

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

    def plan(
        self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress
    ) -> Restoration | OnlyDespiked | Unchanged:
        noise = survey(sample, for_plane(self.noise, plane), len(self.spacing))
        if noise.family.is_noise_free or not self.strength:
            return OnlyDespiked(noise) if self.despike else Unchanged()
        prior = self._prior(noise.model, typical_value(sample), self.strength, self.spacing)
        return Restoration(prior.adapted(noise.blur_weights), noise, self.despike)
