"""The variable in which dates are averaged.

Speckle is averaged as intensity, and differences of it are logarithms of ratios. Other noise is
scaled by the date's contrast, and differences of it are just that.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._types import Array
from ....noise.domains import DECIBELS, Domain
from ....noise.families import Family
from ....noise.gamma import NEPERS_PER_DB
from ....numerics.cells import doubled
from ....numerics.pointwise import scaled_exp, scaled_log

TINY = 1e-12


@dataclass(frozen=True)
class Variable:
    #: That of the speckle, or None for any other noise.
    domain: Domain | None
    #: A typical value, and for other noise the unit of differences from it.
    typical: float
    unit: float = 1.0

    @property
    def _power(self) -> int:
        return self.domain.power if self.domain else 1

    def forward(self, values: Array) -> Array:
        if self.domain is DECIBELS:
            nepers = np.clip((values - self.typical) * NEPERS_PER_DB, -25, 25)
            return np.asarray(np.exp(nepers, dtype=np.float32))
        origin, unit = (0, abs(self.typical) or 1.0) if self.domain else (self.typical, self.unit)
        x = np.asarray(np.clip((values - origin) / unit, -1e6, 1e6), np.float32)
        return np.asarray(np.square(x, out=x) if self._power == 2 else x)

    def inverse(self, x: Array) -> Array:
        if self.domain is DECIBELS:
            return self.log(x) / NEPERS_PER_DB + self.typical
        if not self.domain:
            return x * self.unit + self.typical
        return (np.sqrt(x) if self._power == 2 else x) * (abs(self.typical) or 1.0)

    def log(self, x: Array) -> Array:
        """The scale on which differences are taken."""
        return scaled_log(x, 1.0, 1.0) if self.domain else x

    def moved(self, x: Array, cells: Array) -> Array:
        """By a difference per cell."""
        if not self.domain:
            return np.asarray(x + doubled(cells, x.shape))
        return np.asarray(x * scaled_exp(doubled(np.clip(cells, -30, 30), x.shape), 1.0, 1.0))

    def variance(self, family: Family[Any], x: Array) -> Array:
        """Of a pixel whose mean is x, on the scale of differences."""
        if family.domain and family.domain is self.domain:
            return np.full_like(x, 1 / family.model.looks)
        u = self.inverse((np.maximum(x, TINY) if self.domain else x).astype(float))
        slope = {DECIBELS: NEPERS_PER_DB, None: 1 / self.unit}.get(self.domain) or self._power / u
        deviation = np.maximum(family.deviation(u), 0.3 * family.quantum)
        return np.asarray(np.clip((deviation * slope) ** 2, TINY, 1e12), np.float32)
