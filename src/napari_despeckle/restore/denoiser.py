"""The filter behind `denoise`: estimate each plane's noise, then set up its method."""

from dataclasses import dataclass

from .._types import Array, Mask, Overlap, Progress
from ..noise.estimation.fit import NoiseSpec, fit_plane, typical_value
from ..noise.models import Gaussian, is_noise_free
from .restoration import Restoration
from .variational.directional_tv import DirectionalTV


@dataclass(frozen=True)
class Unchanged:
    overlap = 0

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        return values


@dataclass(frozen=True)
class Denoiser:
    """`noise` has one entry for all planes, or one for each index of the first axis."""

    noise: tuple[NoiseSpec, ...]
    strength: float
    spacing: tuple[float, ...]
    quality: str = "fast"

    @property
    def _method(self) -> type[Restoration]:
        if len(self.spacing) == 3:
            from .variational.volume_tv import VolumeTV

            return VolumeTV
        if self.quality == "best":
            from .patches.prior import Nonlocal

            return Nonlocal
        return DirectionalTV

    @property
    def tile(self) -> tuple[int, ...]:
        return self._method.tile

    @property
    def overlap(self) -> Overlap:
        coarsest = Gaussian(1, correlation=0.99)
        return self._method(coarsest, 1.0, self.strength, self.spacing).overlap

    def plan(
        self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress
    ) -> Restoration | Unchanged:
        model = fit_plane(sample, self.noise, plane, len(self.spacing))
        if is_noise_free(model) or not self.strength:
            return Unchanged()
        return self._method(model, typical_value(sample), self.strength, self.spacing)
