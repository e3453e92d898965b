"""The steps for hot and dead pixels. `numerics.spikes` has the test."""

from typing import Any

from ..._types import Array, Mask
from ...noise.families import Family
from ...numerics import spikes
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
    """Removes hot and dead pixels for good."""

    def prepare(self, tile: Prepared) -> None:
        tile.show(without_spikes(tile.seen, self.noise.family, SUSPECT, dead_too=True)[0])


def without_spikes(
    seen: Observed, family: Family[Any], evidence: Evidence, dead_too: bool
) -> tuple[Array, Mask | None]:
    """The tile with its neighbours' median in place of each spike, and their mask."""
    values, valid, sigma_map = seen
    if values.ndim == 3:
        return seen.slice_by_slice(lambda one: without_spikes(one, family, evidence, dead_too))
    noise = spikes.Noise(family.deviation, family.quantum, sigma_map)
    return spikes.without_spikes(values, valid, noise, evidence, dead_too)
