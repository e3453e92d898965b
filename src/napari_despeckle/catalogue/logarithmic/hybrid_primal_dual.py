"""Primal-dual iteration for the hybrid model, stopped by its relative duality gap."""

import math

import numpy as np

from ..._types import Array, Mask
from ...numerics.compiled.grid import Grid
from ...numerics.loop import Record, Solver
from ...numerics.tv.steps import step_sizes
from . import hybrid_kernels
from .centred_log import CentredLog


class HybridPrimalDual(Solver):
    """The hybrid model by a primal-dual method. `hybrid_kernels` has the energy and the step."""

    criterion = "residual"

    def __init__(
        self, f: Array, valid: Mask | None, *, lam: float, alpha: float, beta: float
    ) -> None:
        super().__init__()
        self._grid = grid = Grid(f.shape, valid)
        self._log, self._beta = CentredLog(f, valid), beta
        data, self._w = grid.plane(self._log.values), grid.plane(self._log.values)
        variables = (self._w, grid.zeros(2), grid.zeros(2), grid.zeros(4))
        self._problem = (*variables, data, grid.mask, lam, alpha, beta)
        self._flux, self._span = grid.zeros(2), float(np.ptp(data))

    def step(self) -> Record:
        tau = float(step_sizes(self.steps_done, self.steps_done + 1, 1.0, decay=12)[0, 0])
        moved = hybrid_kernels.primal_dual_step(*self._problem, tau, self._flux)
        energy, gap = hybrid_kernels.measure(*self._problem, self._span, self._flux)
        return {
            "change": math.sqrt(moved / self._grid.count),
            "energy": energy + self._beta * self._log.least_fit,
            "residual": max(gap, 0) / energy if energy > 0 else 0.0,
        }

    def image(self) -> Array:
        return self._log.restore(self._grid.crop(self._w))
