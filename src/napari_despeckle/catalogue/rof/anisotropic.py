"""Solvers for anisotropic TV. They share one step, and differ in its sizes.

Shi and Chang's printed stopping test is reversed: we loop while the change is above tol. A lam over
mu / 4 is refused, because it oscillates for ever.
"""

import math

import numpy as np

from ..._types import Array, Mask
from ...numerics.compiled.grid import Grid
from ...numerics.loop import Record, Solver
from ...numerics.tv.steps import step_sizes
from . import anisotropic_kernels


class _Anisotropic(Solver):
    """Minimises ``weight (|u_x| + |u_y|) + |u - z|^2 / 2``."""

    dtype: type = np.float32

    def __init__(self, z: Array, valid: Mask | None, weight: float) -> None:
        super().__init__()
        self._grid, self._unit = Grid(z.shape, valid), float(np.abs(z).max()) or 1.0
        self._u, data = (self._grid.plane(z / self._unit, dtype=self.dtype) for _ in range(2))
        self._problem = (
            self._u,
            data,
            self._grid.zeros(2, dtype=self.dtype),
            self._grid.mask,
            weight / self._unit,
        )

    def _advance(self, sigma: float, share: float) -> Record:
        moved, size = anisotropic_kernels.step(*self._problem, sigma, share)
        return {"change": math.sqrt(moved / (size or 1))}

    def image(self) -> Array:
        return self._grid.crop(self._u) * self._unit


class AnisotropicPrimalDual(_Anisotropic):
    criterion = "residual"
    dtype = np.float64  # in float32, rounding keeps the gap over 2e-6

    def step(self) -> Record:
        tau, sigma = step_sizes(self.steps_done, self.steps_done + 1, 1.0, decay=7)[0].tolist()
        record = self._advance(sigma, tau / (1 + tau))
        energy, gap = anisotropic_kernels.measure(*self._problem)
        relative = max(gap, 0) / energy if energy > 0 else 0.0
        return {**record, "energy": energy * self._unit**2, "residual": relative}


class BregmanCut(_Anisotropic):
    """Shi and Chang's Algorithm 4: ``b <- cut(grad u + b, 1/lam)``, ``u <- z + lam/mu div b``."""

    def __init__(self, z: Array, valid: Mask | None, *, mu: float, lam: float) -> None:
        if lam > mu / 4:
            raise ValueError(
                f"the cut iteration diverges unless lam is at most mu / 4: lower lam from {lam:g} "
                f"to under {mu / 4:g}"
            )
        super().__init__(z, valid, 1 / mu)
        self._sigma = lam / mu

    def step(self) -> Record:
        return self._advance(self._sigma, 1.0)
