"""Restarted homotopy perturbation for RLO and AA2: Han and Yun's Algorithms 3 to 6.

The paper names no finite differences, so we take central ones. Its (65) and (68) drop factors, so
we differentiate (63) afresh. The series explode on point targets, so pixels over 4 `data_range`
are held there and get their excess back afterwards.
"""

import numpy as np

from ..._types import Array, Mask
from . import homotopy_kernels
from .early_stop import StopsAtRise


class RestartedHomotopy(StopsAtRise):
    """``u <- u + v1``, plus v2 at `order` 2, with t = k dt at step k = 1, 2, ..."""

    remedy = "lower epsilon, dt or max_iter"

    def __init__(
        self,
        model: int,
        order: int,
        z: Array,
        valid: Mask | None,
        *,
        alpha: float,
        beta: float = 0.0,
        epsilon: float,
        dt: float,
    ) -> None:
        super().__init__(z, valid, np.float64)
        self._order, self._dt = order, dt
        self._problem = (self._z, self._grid.mask, model, alpha, beta, epsilon)
        self._integral = self._z.copy()

    def _advance(self, u: Array, out: Array) -> float:
        t = (self.steps_done + 1) * self._dt
        moved = homotopy_kernels.first_order(u, *self._problem, t, out, self._integral)
        if self._order == 1:
            return moved
        return homotopy_kernels.second_order(u, *self._problem, out, self._integral)
