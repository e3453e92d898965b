"""The filter behind `denoise`: estimate each plane's noise, then set up its method."""

from dataclasses import dataclass

from .._types import Array, Mask, Overlap, Progress
from ..noise.fit import NoiseSpec, fit_plane, typical_value
from ..noise.models import is_noise_free
from . import directional_tv, volume_tv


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

    @property
    def tile(self) -> tuple[int, ...]:
        return (384, 512) if len(self.spacing) == 2 else (64, 128, 128)

    @property
    def overlap(self) -> Overlap:
        if len(self.spacing) == 2:
            return directional_tv.widest_overlap(self.strength)
        return volume_tv.widest_overlap(self.strength, self.spacing)

    def plan(
        self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress
    ) -> directional_tv.DirectionalTV | volume_tv.VolumeTV | Unchanged:
        model = fit_plane(sample, self.noise, plane, len(self.spacing))
        if is_noise_free(model) or not self.strength:
            return Unchanged()
        method = directional_tv.DirectionalTV if len(self.spacing) == 2 else volume_tv.VolumeTV
        return method(model, typical_value(sample), self.strength, self.spacing)
