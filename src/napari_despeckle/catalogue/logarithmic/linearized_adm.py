"""The linearized alternating direction method: Algorithm 1 of Hao, Xu and Zhang."""

import math

import numpy as np

from ..._types import Array, Mask
from ...numerics.compiled.grid import Grid
from ...numerics.loop import Record, Solver
from . import chambolle_kernels, hybrid_kernels
from .centred_log import CentredLog


class LinearizedAdm(Solver):
    """v by Chambolle's projection of grad w, w by one linearized step, then eta and b."""

    remedy = "lower delta"

    def __init__(
        self,
        f: Array,
        valid: Mask | None,
        *,
        lam: float,
        alpha: float,
        beta: float,
        mu: float,
        delta: float,
        tau: float,
        inner_steps: int,
        warm_start: bool,
    ) -> None:
        super().__init__()
        self._grid = grid = Grid(f.shape, valid)
        self._log = CentredLog(f, valid)
        self._data, self._w = grid.plane(self._log.values), grid.plane(self._log.values)
        self._v, self._b, self._gradient, self._flux = grid.zeros(4, 2)
        self._q = grid.zeros(2, 2)
        self._projection, self._warm = (1 / lam, tau, inner_steps), warm_start
        self._descent, self._split = (beta, mu, delta), (lam, mu, alpha)
        # With eta = b = 0, the first flux is the gradient itself.
        hybrid_kernels.gradient_of(self._w, grid.mask, self._gradient)
        np.copyto(self._flux, self._gradient)

    def step(self) -> Record:
        w, mask = self._w, self._grid.mask
        if not self._warm:
            self._q.fill(0)
        for g, q, v in zip(self._gradient, self._q, self._v, strict=True):
            chambolle_kernels.denoise(g, mask, *self._projection, q, v)
        moved = hybrid_kernels.linearized_step(w, self._data, self._flux, mask, *self._descent)
        hybrid_kernels.split_step(
            w, self._v, mask, *self._split, self._b, self._gradient, self._flux
        )
        return {"change": math.sqrt(moved / self._grid.count)}

    def image(self) -> Array:
        return self._log.restore(self._grid.crop(self._w))
