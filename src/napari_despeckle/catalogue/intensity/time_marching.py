"""Explicit time marching for RLO and AA2: Han and Yun's Algorithms 1 and 2.

Unlike the paper, it also stops on the residual, and its default epsilon avoids chatter, which in
dark areas would end a run within five steps. The RLO force has a pole at zero, so it sees u as at
least z / 8.
"""

import numpy as np

from ..._types import Array, Mask
from ...numerics.linear import diffusion
from ...numerics.loop import Record
from . import marching_kernels
from .early_stop import StopsAtRise


class TimeMarching(StopsAtRise):
    """``u <- u + dt (div(grad u / sqrt(|grad u|^2 + epsilon)) - H'(u))``, for the data term H.

    The residual is the mean of |u_t|. The change rises only once flat areas start to chatter, which
    they never do if dt <= sqrt(epsilon) / 4; then it is the residual that ends the run.
    """

    criterion = "residual"
    remedy = "lower dt"

    def __init__(
        self,
        model: int,
        z: Array,
        valid: Mask | None,
        *,
        alpha: float,
        beta: float = 0.0,
        epsilon: float,
        dt: float,
    ) -> None:
        super().__init__(z, valid, np.float32)
        self._epsilon, self._dt, self._numbers = epsilon, dt, (model, alpha, beta, epsilon, dt)
        self._conductance = self._grid.zeros(2)

    def step(self) -> Record:
        record = super().step()
        return {**record, "residual": record["change"] / self._dt}

    def _advance(self, u: Array, out: Array) -> float:
        diffusion.isotropic_conductance(u, self._grid.mask, self._epsilon, self._conductance)
        return marching_kernels.march(
            u, self._z, self._conductance, self._grid.mask, *self._numbers, out
        )
