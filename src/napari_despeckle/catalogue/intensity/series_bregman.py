"""Split Bregman with a series for the data term: Han and Yun's Algorithms 7 and 8.

The paper's tables come from the wrong sign in its (93), so that is kept unless `corrected` is set.
Conjugate gradients run to 1e-4 of the step's own residual, because the printed 1e-3 of the
right-hand side is as large as the step. Point targets are held as in `homotopy`.
"""

import numpy as np

from ..._types import Array, Mask
from ...numerics.compiled.grid import Grid
from ...numerics.linear import diffusion
from ...numerics.linear.conjugate_gradients import DiffusionSystem
from ...numerics.loop import Record, Solver
from .. import bregman_kernels
from .series_kernels import series_system


class SeriesBregman(Solver):
    """One pass of SOLVER, ``(A + delta D) u' = delta D u + r`` by CG, then the shrinkage.

    The paper takes backward differences. The image is turned by half a circle, which makes them
    the forward differences of the kernels.
    """

    remedy = "raise delta or theta"
    reach = 4
    leeway = 0.5

    def __init__(
        self,
        model: int,
        z: Array,
        valid: Mask | None,
        *,
        alpha: float,
        beta: float = 0.0,
        theta: float,
        delta: float,
        corrected: bool,
    ) -> None:
        super().__init__()
        self._grid = grid = Grid(z.shape, None if valid is None else np.flip(valid))
        self._z, self._u = grid.plane(np.flip(z)), grid.plane(np.flip(z))
        self._b, self._difference = grid.zeros(2), grid.zeros(2)
        self._theta = theta
        self._numbers = (model, alpha, beta, -theta if corrected else theta, delta)
        self._system = DiffusionSystem(grid)
        diffusion.constant_conductance(grid.mask, theta, self._system.conductance)

    def step(self) -> Record:
        system, mask = self._system, self._grid.mask
        planes = (self._u, self._z, self._difference, system.conductance, mask)
        series_system(*planes, *self._numbers, system.diagonal, system.residual)
        correction, _ = system.solve(1e-4, self.tick)
        change = diffusion.add_correction(self._u, correction, mask, -1e30)
        bregman_kernels.shrink(self._u, mask, 1 / self._theta, self._b, self._difference)
        return {"change": change}

    def image(self) -> Array:
        return np.flip(self._grid.crop(self._u))
