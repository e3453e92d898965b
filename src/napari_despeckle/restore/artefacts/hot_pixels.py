"""The steps for hot and dead pixels. `numerics.spikes` has the test."""

from typing import Any

import numpy as np

from ..._types import Array, Mask
from ...noise.families import Family
from ...numerics import spikes
from ...numerics.hits import without_hits
from ...numerics.spikes import CERTAIN, SUSPECT, Evidence
from ..observed import Observed
from .step import Prepared, Step


class HotPixels(Step):
    """Hides the certain ones from the solver. They come back as they were."""

    @property
    def applies(self) -> bool:
        return not self.noise.family.is_noise_free

    def prepare(self, tile: Prepared) -> None:
        scene, found = without_spikes(tile.seen, self.noise.family, CERTAIN, dead_too=False)
        tile.show(scene)
        tile.keep(found)


class Despike(Step):
    """Removes hot and dead pixels, and the hits of cosmic rays, for good."""

    def prepare(self, tile: Prepared) -> None:
        tile.show(despiked(tile.seen, self.noise.family))


def despiked(seen: Observed, family: Family[Any]) -> Array:
    """Speckle has bright targets of a few pixels, and a drawing has dots. They are no hits."""
    if seen.values.ndim == 3:
        return np.stack([despiked(one, family) for one in seen.slices()])
    values, _ = without_spikes(seen, family, SUSPECT, dead_too=True)
    if family.has_point_targets or family.is_noise_free:
        return values
    noise = spikes.Noise(family.deviation, family.quantum, seen.sigma_map)
    return without_hits(values, seen.valid, noise, SUSPECT)


def without_spikes(
    seen: Observed, family: Family[Any], evidence: Evidence, dead_too: bool
) -> tuple[Array, Mask | None]:
    """The tile with its neighbours' median in place of each spike, and their mask."""
    values, valid, sigma_map = seen
    if values.ndim == 3:
        return seen.slice_by_slice(lambda one: without_spikes(one, family, evidence, dead_too))
    noise = spikes.Noise(family.deviation, family.quantum, sigma_map)
    return spikes.without_spikes(values, valid, noise, evidence, dead_too)
