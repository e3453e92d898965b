"""Thermal noise that was subtracted from a radar image is added back for the solve."""

from ..._types import Array
from .step import Prepared, Step


class ThermalNoise(Step):
    @property
    def applies(self) -> bool:
        return self.noise.thermal_floor is not None

    def prepare(self, tile: Prepared) -> None:
        tile.measured = self.noise.with_thermal_noise(tile.measured)
        tile.show(tile.measured)

    def finish(self, tile: Prepared, result: Array) -> Array:
        assert self.noise.thermal_floor
        return self.noise.thermal_floor.removed(result)
