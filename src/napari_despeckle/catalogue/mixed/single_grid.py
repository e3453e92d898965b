"""Time marching and fixed points for the mixed-noise model (Chumchob, Chen and Brito-Loeza).

Departures from the paper, here and in `multigrid`:

- The finest grid has unit spacing. The text says 1 / n, but the tables fit 1.
- The -1 of (18) goes inside the bracket of alpha2, as in (12).
- omega defaults to 1.5. At the paper's 1.6, the local fixed point can stall when beta is 1e-5.
- The two stopping rules on the energy are off by default, because they would end a run before its
  residual reaches tol.
"""

import math
from abc import abstractmethod

from ..._types import Array, Mask
from ...numerics.loop import Record, Solver
from . import level_kernels
from .level import Level


class MixedSolver(Solver):
    """Records the root mean square change, the energy, and the residual relative to the first."""

    criterion = "residual"

    def __init__(
        self, z: Array, valid: Mask | None, alpha1: float, alpha2: float, beta: float
    ) -> None:
        super().__init__()
        self.level = Level(z, valid, alpha1, alpha2, beta)
        self._before = self.level.u.copy()
        self._first_residual, self.first_energy = self.level.linearise()

    @abstractmethod
    def advance(self) -> None: ...

    def step(self) -> Record:
        self.advance()
        u, grid = self.level.u, self.level.grid
        residual, energy = self.level.linearise()
        moved = level_kernels.combine(self._before, 1.0, u, 0.0, u, grid.mask)
        return {
            "change": math.sqrt(moved / grid.count),
            "energy": energy,
            "residual": residual / (self._first_residual or 1),
        }

    def image(self) -> Array:
        return self.level.grid.crop(self.level.u)


class _Marching(MixedSolver):
    remedy = "lower dt or alpha2"

    def __init__(self, z: Array, valid: Mask | None, *, dt: float, **model: float) -> None:
        super().__init__(z, valid, **model)
        self.dt = dt


class Explicit(_Marching):
    """``u <- u - dt N(u)``, which is stable for dt under about sqrt(beta) / 4."""

    def advance(self) -> None:
        self.level.explicit(self.dt)

    def step(self) -> Record:
        record = super().step()
        # The curvature is bounded, so too long a step chatters for ever instead of overflowing.
        is_worse = record["energy"] > self.first_energy + 1e-9 * abs(self.first_energy)
        return {**record, "energy": math.inf} if is_worse else record


class SemiImplicit(_Marching):
    """Implicit in u, with the diffusivity and the exponential taken from the last step."""

    reach = 8

    def advance(self) -> None:
        self.level.semi_implicit(self.dt, self.tick)


class OperatorSplitting(_Marching):
    """`SemiImplicit`, one axis at a time. Its steady state is off by a term of order dt."""

    criterion = "change"

    def advance(self) -> None:
        self.level.split(self.dt)


class _FixedPoint(MixedSolver):
    remedy = "lower omega or alpha2"
    reach = 4

    def __init__(
        self, z: Array, valid: Mask | None, *, omega: float, inner_steps: int, **model: float
    ) -> None:
        super().__init__(z, valid, **model)
        self.relaxation = omega, inner_steps


class GlobalFixedPoint(_FixedPoint):
    """Freeze all coefficients, then take a few SOR sweeps."""

    def advance(self) -> None:
        self.level.global_fixed_point(*self.relaxation)


class LocalFixedPoint(_FixedPoint):
    """One SOR sweep, in which each pixel solves its own nonlinear equation by Picard steps."""

    def advance(self) -> None:
        self.level.local_fixed_point(*self.relaxation)
