"""Conjugate gradients for ``(diagonal - div(c grad)) x = residual``."""

import math

from ..._types import Array, Progress
from ..compiled.grid import Grid
from . import diffusion

_BATCH, _MOST_BATCHES = 25, 80


class DiffusionSystem:
    """The caller fills `conductance`, `diagonal` and `residual`, then calls `solve`."""

    def __init__(self, grid: Grid) -> None:
        self._mask = grid.mask
        self.conductance, self.diagonal, self.residual = grid.zeros(2), grid.zeros(), grid.zeros()
        self._work = grid.zeros(4)

    def solve(self, tol: float, tick: Progress) -> tuple[Array, float]:
        """x, to a residual `tol` times the first, and the norm of that first residual."""
        system = self.conductance, self.diagonal, self._mask, self.residual, self._work
        first, weighted = diffusion.cg_start(*system)
        squared, goal = first, tol * tol * first
        for _ in range(_MOST_BATCHES):
            if not squared > goal:
                break
            tick(0)
            squared, weighted = diffusion.cg_steps(*system, weighted, goal, _BATCH)
        return self._work[0], math.sqrt(first)
