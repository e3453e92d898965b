"""The stopping rule of Han and Yun's explicit methods.

The iterate after the rise is 5 to 9 dB worse for RHPM(2), so the one before it is returned.
"""

import math
from abc import abstractmethod

from ..._types import Array, Mask
from ...numerics.compiled.grid import Grid
from ...numerics.loop import Record, Solver


class StopsAtRise(Solver):
    """Stops when the mean absolute change grows, and returns the iterate before that step."""

    leeway = 0.5

    def __init__(self, z: Array, valid: Mask | None, dtype: type) -> None:
        super().__init__()
        self._grid = Grid(z.shape, valid)
        self._z, self._u, self._other = (self._grid.plane(z, dtype=dtype) for _ in range(3))
        self._last_change = math.inf

    @abstractmethod
    def _advance(self, u: Array, out: Array) -> float:
        """Write the next iterate to `out`, and return the sum of its absolute change."""

    def step(self) -> Record:
        moved = self._advance(self._u, self._other)
        self._u, self._other = self._other, self._u
        return {"change": moved / self._grid.count}

    def has_converged(self, record: Record, tol: float) -> bool:
        self.rejected = int(record["change"] > self._last_change)
        self._last_change = record["change"]
        return bool(self.rejected) or super().has_converged(record, tol)

    def image(self) -> Array:
        return self._grid.crop(self._other if self.rejected else self._u)
