"""The mixed-noise equation on one grid, and the single steps that its solvers are made of."""

import math
from functools import cached_property

import numpy as np

from ..._types import Array, Mask, Progress
from ...numerics.compiled.grid import Grid
from ...numerics.linear import relaxation
from ...numerics.linear.conjugate_gradients import DiffusionSystem
from . import level_kernels


class Level:
    """``N(u) = g``, as `level_kernels` defines it. Each step expects `linearise` to be current."""

    def __init__(
        self,
        z: Array,
        valid: Mask | None,
        alpha1: float,
        alpha2: float,
        beta: float,
        h: float = 1.0,
    ) -> None:
        self.grid = grid = Grid(z.shape, valid)
        self.z, self.u = grid.plane(z, dtype=float), grid.plane(z, dtype=float)
        self.g, self.rhs, self.residual = grid.zeros(3, dtype=float)
        self.conductance = grid.zeros(2, dtype=float)
        self.alpha1, self.numbers = alpha1, (alpha1, alpha2, beta, h)

    def linearise(self) -> tuple[float, float]:
        """Freeze the coefficients at u. Returns the residual's norm and the energy."""
        outputs = self.conductance, self.rhs, self.residual
        squared, energy = level_kernels.linearise(
            self.u, self.z, self.g, self.grid.mask, *self.numbers, *outputs
        )
        return math.sqrt(squared), energy

    def explicit(self, dt: float) -> None:
        """The paper's (16)."""
        level_kernels.combine(self.u, 1.0, self.u, dt, self.residual, self.grid.mask)

    def semi_implicit(self, dt: float, tick: Progress) -> None:
        """The paper's (19), by conjugate gradients on the change in u."""
        system = self._system
        system.conductance[:], system.residual[:] = self.conductance, self.residual
        system.diagonal.fill(self.alpha1 + 1 / dt)
        self.u += system.solve(1e-3, tick)[0]

    def split(self, dt: float) -> None:
        """(19) by additive operator splitting."""
        mask = self.grid.mask
        level_kernels.combine(self.rhs, 1.0, self.rhs, 1 / dt, self.u, mask)
        relaxation.split_solve(
            self.conductance, self.alpha1 + 1 / dt, self.rhs, mask, self._work, self.u
        )

    def global_fixed_point(self, omega: float, sweeps: int) -> None:
        """Algorithm 4.1."""
        for _ in range(sweeps):
            relaxation.sor(
                self.u, self.conductance, self._diagonal, self.rhs, self.grid.mask, omega
            )

    def local_fixed_point(self, omega: float, steps: int) -> None:
        """Algorithm 4.2, which needs no frozen coefficients."""
        level_kernels.local_fixed_point(
            self.u, self.z, self.g, self.grid.mask, *self.numbers, omega, steps
        )

    @cached_property
    def _system(self) -> DiffusionSystem:
        return DiffusionSystem(self.grid)

    @cached_property
    def _work(self) -> Array:
        return self.grid.zeros(2, dtype=float)

    @cached_property
    def _diagonal(self) -> Array:
        return np.full_like(self.u, self.alpha1)
