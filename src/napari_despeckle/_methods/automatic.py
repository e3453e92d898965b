"""The filter behind `denoise`: estimate each plane's noise, then set up its method."""

from dataclasses import dataclass

from .._types import Array, Mask, Progress
from ..noise.fit import NoiseSpec, fit_plane, typical_value
from ..noise.models import is_noise_free
from .directional_tv import DirectionalTV, widest_overlap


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
    tile = (384, 512)

    @property
    def overlap(self) -> int:
        return widest_overlap(self.strength)

    def plan(
        self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress
    ) -> DirectionalTV | Unchanged:
        model = fit_plane(sample, self.noise, plane)
        if is_noise_free(model) or not self.strength:
            return Unchanged()
        return DirectionalTV(model, typical_value(sample), self.strength, self.spacing)
