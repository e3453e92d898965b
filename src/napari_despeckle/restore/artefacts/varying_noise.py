"""Noise that follows the place is mapped for each tile, once its padding is known."""

from ...noise.estimation import sigma_map
from .step import Prepared, Step


class VaryingNoise(Step):
    reach = sigma_map.REACH

    @property
    def applies(self) -> bool:
        return self.noise.sigma_map is not None

    def prepare(self, tile: Prepared) -> None:
        assert self.noise.sigma_map
        seen = tile.seen
        tile.seen = seen._replace(sigma_map=self.noise.sigma_map(seen.values, seen.valid))
