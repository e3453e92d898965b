"""Alternating minimisation for the Huang-Ng-Wen model: (38) and (39) of Huang, Xiao and Wei."""

import math

from ..._types import Array, Mask
from ...numerics.compiled.grid import Grid
from ...numerics.loop import Record, Solver
from . import chambolle_kernels
from .centred_log import CentredLog


class Alternating(Solver):
    """z by Newton's method in each pixel, then w by Chambolle's projection, resumed each time."""

    def __init__(
        self, f: Array, valid: Mask | None, *, alpha1: float, alpha2: float, inner_steps: int
    ) -> None:
        super().__init__()
        self._grid, self._log = Grid(f.shape, valid), CentredLog(f, valid)
        self._data, self._z, self._w, self._before = (
            self._grid.plane(self._log.values) for _ in range(4)
        )
        self._dual = self._grid.zeros(2)
        self._alpha1, self._weight, self._inner = alpha1, alpha2 / (2 * alpha1), inner_steps

    def step(self) -> Record:
        mask = self._grid.mask
        chambolle_kernels.newton(self._data, self._w, mask, self._alpha1, self._z)
        self._w, self._before = self._before, self._w
        chambolle_kernels.denoise(
            self._z, mask, self._weight, 0.24, self._inner, self._dual, self._w
        )
        moved = chambolle_kernels.squared_distance(self._w, self._before, mask)
        return {"change": math.sqrt(moved / self._grid.count)}

    def image(self) -> Array:
        return self._log.restore(self._grid.crop(self._w))
