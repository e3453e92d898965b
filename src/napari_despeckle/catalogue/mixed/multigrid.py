"""FAS nonlinear multigrid for the mixed-noise model: Algorithm 5.1 of Chumchob and others."""

import numpy as np

from ..._types import Array, Mask
from ...numerics.loop import Record
from . import transfer_kernels
from .level import Level
from .single_grid import MixedSolver

_COARSEST_SIDE = 4


def _restricted(level: Level, plane: Array) -> Array:
    coarse = np.empty([(size + 1) // 2 for size in level.grid.shape])
    transfer_kernels.restrict(level.grid.view(plane), level.grid.view(level.grid.mask), coarse)
    return coarse


class Multigrid(MixedSolver):
    """Each step is one cycle. A work unit is one smoothing step on the finest grid."""

    remedy = "lower omega or alpha2, or raise beta"
    reach = 32

    def __init__(
        self,
        z: Array,
        valid: Mask | None,
        *,
        smoother: str,
        cycle: str,
        omega: float,
        inner_steps: int,
        nu1: int,
        nu2: int,
        energy_ratio: float,
        energy_change: float,
        **model: float,
    ) -> None:
        if not nu1 + nu2:
            raise ValueError("nu1 or nu2 must be above 0")
        super().__init__(z, valid, **model)
        self._levels = [self.level]
        while max((fine := self._levels[-1]).grid.shape) > _COARSEST_SIDE:
            covered = _restricted(fine, np.ones_like(fine.z)) > 0
            spacing = 2.0 ** len(self._levels)
            self._levels.append(Level(_restricted(fine, fine.z), covered, **model, h=spacing))
        self._is_local, self._relaxation = smoother == "lfp", (omega, inner_steps)
        self._visits, self._nu1, self._nu2 = 1 + (cycle == "W"), nu1, nu2
        self._energy_ratio, self._energy_change = energy_ratio, energy_change
        self._last_energy, self._work = self.first_energy, 0.0

    def advance(self) -> None:
        self._cycle(0)

    def step(self) -> Record:
        return {**super().step(), "work_units": self._work}

    def has_converged(self, record: Record, tol: float) -> bool:
        energy = record["energy"]
        change, self._last_energy = abs(energy - self._last_energy), energy
        is_low = self._energy_ratio > 0 and energy < self._energy_ratio * self.first_energy
        return record["residual"] <= tol or is_low or change < self._energy_change

    def _cycle(self, depth: int) -> None:
        fine = self._levels[depth]
        if depth == len(self._levels) - 1:
            for _ in range(4):
                fine.linearise()
                fine.semi_implicit(100.0, self.tick)
            return
        self._smooth(fine, self._nu1)
        coarse = self._levels[depth + 1]
        inside, start = coarse.grid.view, _restricted(fine, fine.u)
        inside(coarse.u)[:] = start
        # With g = 0 the residual is -N(u), so this makes g = restrict(residual) + N(restrict(u)).
        coarse.g.fill(0)
        coarse.linearise()
        fine.linearise()
        inside(coarse.g)[:] = _restricted(fine, fine.residual) - inside(coarse.residual)
        for _ in range(self._visits):
            self._cycle(depth + 1)
        target = fine.grid.view(fine.u), fine.grid.view(fine.grid.mask)
        transfer_kernels.add_interpolated(
            inside(coarse.u) - start, inside(coarse.grid.mask), *target
        )
        self._smooth(fine, self._nu2)

    def _smooth(self, level: Level, steps: int) -> None:
        for _ in range(steps):
            self.tick(0)
            if self._is_local:
                level.local_fixed_point(*self._relaxation)
            else:
                level.linearise()
                level.global_fixed_point(*self._relaxation)
        self._work += steps * level.grid.count / self.level.grid.count
