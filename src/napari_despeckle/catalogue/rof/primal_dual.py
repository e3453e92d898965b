"""Primal-dual iteration for ROF."""

import math

import numpy as np

from ..._types import Array, Mask
from ...noise.statistics import median
from ...numerics.loop import Record
from ...numerics.tv import data_term_kinds
from ..gap_solver import PrimalDual

#: The first primal step, and the iterations after which it has halved.
ROF_STEPS = 4.0, 1.2


class Normalised:
    """An image centred and scaled to about -1 to 1, which float32 resolves whatever its offset."""

    def __init__(self, z: Array, valid: Mask | None) -> None:
        known = z if valid is None else z[valid]
        self._centre = median(known.ravel()[:: max(known.size // 1000, 1) | 1])
        self.unit = max(float(known.max()) - self._centre, self._centre - float(known.min())) or 1.0
        is_safe = 1e-12 < abs(self._centre) + self.unit < 1e12  # to be squared in float32
        some, unit = (known, self.unit) if is_safe else (known / self.unit, 1.0)
        self._norm = math.sqrt(np.einsum("...i,...i", some, some).sum(dtype=float)) / unit or 1.0

    def scaled(self, z: Array) -> Array:
        centred = z - self._centre
        centred /= self.unit
        return np.asarray(centred, np.float32)

    def record(self, change: float, energy: float, gap: float) -> Record:
        return {"change": change / self._norm, "energy": energy * self.unit**2, "residual": gap}

    def restore(self, w: Array) -> Array:
        """In place."""
        w *= self.unit
        w += self._centre
        return w


class RofPrimalDual(PrimalDual):
    """Minimises ``weight TV(u) + |u - z|^2 / 2``."""

    def __init__(self, z: Array, valid: Mask | None, weight: float) -> None:
        self._scale = scale = Normalised(z, valid)
        super().__init__(
            scale.scaled(z), valid, data_term_kinds.GAUSSIAN, weight / scale.unit, ROF_STEPS
        )

    def step(self) -> Record:
        return self._scale.record(*self._advance())

    def image(self) -> Array:
        return self._scale.restore(self._w())
