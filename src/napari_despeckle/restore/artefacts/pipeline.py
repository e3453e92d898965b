"""The steps that go around a solver, so that it sees only what the noise can explain.

`denoise` and the catalogue's methods under a domain run `for_denoising`, and `deblur` runs
`for_deblurring`. The two differ only where a blur changes what an artefact looks like.
"""

from dataclasses import dataclass

import numpy as np

from ..._types import Array, Mask, Overlap
from ...noise.estimation.survey import PlaneNoise
from ...noise.patch_noise import SIDE
from ..observed import Observed
from ..overlap import in_plane
from .clipping import Clipping, ClippingUnderBlur
from .dark_slices import DarkSlices
from .hot_pixels import Despike, HotPixels
from .overlays import Overlays
from .padding import Padding, PaddingUnderBlur
from .point_targets import PointTargets
from .step import Prepared, Step
from .thermal_floor import ThermalNoise
from .varying_noise import VaryingNoise

_MOST_REACH = max(step.reach for step in (VaryingNoise, Overlays, Clipping))


@dataclass(frozen=True)
class Pipeline:
    steps: tuple[Step, ...]

    @classmethod
    def of(cls, *steps: Step | None) -> "Pipeline":
        return cls(tuple(step for step in steps if step and step.applies))

    @classmethod
    def for_denoising(cls, noise: PlaneNoise, typical: float, despike: bool) -> "Pipeline":
        return cls.of(
            ThermalNoise(noise),
            Padding(noise, typical),
            VaryingNoise(noise),
            Despike(noise) if despike else None,
            PointTargets(noise, typical) if noise.family.has_point_targets else HotPixels(noise),
            Overlays(noise, typical),
            Clipping(noise),
        )

    @classmethod
    def for_judging(cls, noise: PlaneNoise) -> "Pipeline":
        """For `lost`, which must see every pixel that a result may have erased."""
        return cls.of(ThermalNoise(noise), VaryingNoise(noise))

    @classmethod
    def for_deblurring(
        cls, noise: PlaneNoise, typical: float, dark_sigma: float, saturation: float, psf: Array
    ) -> "Pipeline":
        """A blurred point target or letter is a part of the scene."""
        return cls.of(
            ThermalNoise(noise),
            PaddingUnderBlur(noise, typical, dark_sigma, saturation),
            DarkSlices(noise, psf),
            VaryingNoise(noise),
            HotPixels(noise),
            ClippingUnderBlur(noise),
        )

    def widened(self, overlap: Overlap, least: int = 0) -> Overlap:
        """A solver's overlap, with what these steps add, or with the `least`."""
        return _widened(overlap, max([least, *(step.reach for step in self.steps)]))

    def prepare(self, values: Array, valid: Mask | None) -> Prepared:
        tile = Prepared(values, values, Observed(values, valid))
        for step in self.steps:
            if not tile.is_empty:
                step.prepare(tile)
        return tile

    def finish(self, tile: Prepared, result: Array) -> Array:
        """The solver's result as it goes to the user. It may be changed in place."""
        for step in reversed(self.steps):
            result = step.finish(tile, result)
        for mask in tile.kept:
            np.copyto(result, tile.source, where=mask, casting="same_kind")
        return result


def widest(overlap: Overlap) -> Overlap:
    """A solver's overlap, with the most that any pipeline adds."""
    return _widened(overlap, _MOST_REACH)


def _widened(overlap: Overlap, reach: int) -> Overlap:
    # The patches of a sigma map must lie alike in all tiles.
    return in_plane(overlap, lambda side: -(-(side + reach) // SIDE) * SIDE if reach else side)
