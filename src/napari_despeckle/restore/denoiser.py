"""The filter behind `denoise`: survey each plane's noise, then set up its prior."""

from dataclasses import dataclass

from .._types import Array, Mask, Overlap, Progress
from ..noise.estimation.fit import NoiseSpec, PlaneNoise, for_plane, survey, typical_value
from ..noise.models import Gaussian, NoiseModel, is_noise_free
from .prior import Observed, Prior
from .restoration import Restoration, widened
from .spikes import SUSPECT, without_spikes
from .variational.directional_tv import DirectionalTV


@dataclass(frozen=True)
class Unchanged:
    overlap = 0

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        return values


@dataclass(frozen=True)
class OnlyDespiked:
    model: NoiseModel
    overlap = 4

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        return without_spikes(Observed(values, valid), self.model, SUSPECT, dead_too=True)[0]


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
        if len(self.spacing) == 3:
            from .variational.volume_tv import VolumeTV

            return VolumeTV
        if self.quality == "best":
            from .learned.prior import Learned

            return Learned
        if self.quality == "patches":
            from .patches.prior import Nonlocal

            return Nonlocal
        return DirectionalTV

    @property
    def tile(self) -> tuple[int, ...]:
        return self._prior.tile

    @property
    def overlap(self) -> Overlap:
        coarsest = Gaussian(1, correlation=0.99)
        return widened(self._prior(coarsest, 1.0, self.strength, self.spacing).overlap, None)

    def plan(
        self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress
    ) -> Restoration | OnlyDespiked | Unchanged:
        noise = survey(sample, for_plane(self.noise, plane), len(self.spacing))
        if is_noise_free(noise.model) or not self.strength:
            return OnlyDespiked(noise.model) if self.despike else Unchanged()
        prior = self._prior(noise.model, typical_value(sample), self.strength, self.spacing)
        return Restoration(prior.adapted(noise.softness), noise, self.despike)
