"""What every method of `denoise` does around its prior.

The prior sees only what the noise can explain. Clipped pixels get their expected values. Padding,
point targets, hot pixels and burnt-in text are hidden from it, and come back as they were.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._types import Array, Mask, Overlap, Progress
from ..noise.estimation import field
from ..noise.estimation.fit import PlaneNoise
from ..noise.estimation.patches import SIDE
from ..noise.models import Poisson, Speckle, Ultrasound
from ..numerics.padding import constant_regions, is_constant
from ..numerics.smoothing import masked_blur
from . import censoring, overlays
from .point_targets import without_targets
from .prior import Observed, Prior
from .spikes import CERTAIN, SUSPECT, without_spikes


def widened(overlap: Overlap, noise: PlaneNoise | None) -> Overlap:
    """A prior's overlap, with what the handling of this noise adds, or the most that any does."""
    is_clipped = noise is None or math.isfinite(noise.floor) or math.isfinite(noise.ceiling)
    is_scan = noise is None or isinstance(noise.model, Ultrasound)
    more = max(
        field.REACH * (noise is None or bool(noise.field)),
        censoring.REACH * is_clipped,
        overlays.REACH * is_scan,
    )
    *deep, down, across = np.broadcast_to(overlap, max(np.size(overlap), 2)).tolist()
    # The field's patches must lie alike in all tiles.
    flat = tuple(-(-(side + more) // SIDE) * SIDE if more else side for side in (down, across))
    return (*deep, *flat) if deep else max(flat)


@dataclass(frozen=True)
class Restoration:
    prior: Prior
    noise: PlaneNoise
    despike: bool = False

    @property
    def overlap(self) -> Overlap:
        return widened(self.prior.overlap, self.noise)

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        seen, kept = self.prepare(values, valid)
        return values if seen is None else self.finish(self.solve(seen, progress), values, kept)

    def prepare(self, values: Array, valid: Mask | None) -> tuple[Observed | None, list[Mask]]:
        """What the prior is to see, if anything, and the pixels that come back as they are."""
        noise, model, kept = self.noise, self.noise.model, []
        padding, values = self.padding(values), noise.lifted(values)
        at_bound = censoring.clipped(values, noise)
        if padding is not None:
            if at_bound is not None and (padding & at_bound).any():
                padding &= ~censoring.fading(values, valid, at_bound, noise)
                kept.append(constant_regions(values, 15 if isinstance(model, Poisson) else 5))
            valid = ~padding if valid is None else valid & ~padding
            kept.append(padding)
        if is_constant(values, valid):
            return None, []
        seen = Observed(values, valid, noise.field_of(values, valid))
        if self.despike:
            seen = seen._replace(values=without_spikes(seen, model, SUSPECT, dead_too=True)[0])
        if isinstance(model, Speckle):
            scene, found = without_targets(seen, model, self.prior.level)
        else:
            scene, found = without_spikes(seen, model, CERTAIN, dead_too=False)
        seen = seen._replace(values=scene)
        kept.append(found)
        if isinstance(model, Ultrasound):
            kept.append(ink := overlays.overlays(seen, model, self.prior.level))
            if ink is not None:
                seen = seen._replace(valid=~ink if valid is None else valid & ~ink)
        if at_bound is not None:
            at_bound &= seen.values == values
            seen = seen._replace(values=censoring.imputed(seen, at_bound, noise))
        return seen, [mask for mask in kept if mask is not None]

    def solve(self, seen: Observed, progress: Progress) -> Array:
        result = self.prior.likelihood.inverse(self.prior.restore(seen, progress))
        if isinstance(self.noise.model, Ultrasound):
            # Real scans are skewed unevenly, which would shift their grey level here and there.
            result += masked_blur(12.0, seen.valid)((seen.values - result).astype(np.float32))
        return result

    def finish(self, result: Array, values: Array, kept: list[Mask]) -> Array:
        noise = self.noise
        if math.isfinite(noise.floor):
            np.maximum(
                result,
                np.minimum(noise.lifted(values), noise.floor),
                out=result,
                casting="same_kind",
            )
        if math.isfinite(noise.ceiling):
            np.minimum(
                result,
                np.maximum(noise.lifted(values), noise.ceiling),
                out=result,
                casting="same_kind",
            )
        if noise.pedestal:
            result = noise.pedestal.removed(result)
        for mask in kept:
            np.copyto(result, values, where=mask, casting="same_kind")
        return result

    def padding(self, values: Array) -> Mask | None:
        model = self.noise.model
        if not isinstance(model, Poisson):
            return constant_regions(values, 5, reach=10)
        # A few photons leave wide, connected gaps of zeros that are data.
        is_bright = self.prior.level - model.offset > 8 * model.gain
        return constant_regions(values, 15, reach=30 if is_bright else 0)
