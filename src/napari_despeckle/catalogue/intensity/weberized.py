"""Lagged diffusivity for Weberized TV: (27) to (30) of Huang, Xiao and Wei.

We put epsilon under the root of (28), and give (29) its missing minus sign. The tolerances are
relative, as the paper's iteration counts imply.
"""

from ..._types import Array, Mask
from ...numerics.compiled.grid import Grid
from ...numerics.linear import diffusion
from ...numerics.linear.conjugate_gradients import DiffusionSystem
from ...numerics.loop import Record, Solver
from . import weberized_kernels


class WeberizedFixedPoint(Solver):
    """``u <- u - L(u)^-1 grad E(u)``, with the minmod scheme in L and CG for its inverse.

    Stops when the relative change, or the gradient relative to the first one, is down to tol.
    """

    remedy = "raise epsilon"
    reach = 8

    def __init__(
        self,
        f: Array,
        valid: Mask | None,
        *,
        alpha1: float,
        alpha2: float,
        epsilon: float,
        cg_tol: float,
    ) -> None:
        if not alpha1 and not alpha2:
            raise ValueError("alpha1 or alpha2 must be above 0")
        super().__init__()
        self._grid = grid = Grid(f.shape, valid)
        self._f, self._u = grid.plane(f, 1), grid.plane(f, 1)
        self._alphas, self._epsilon, self._cg_tol = (alpha1, alpha2), epsilon, cg_tol
        # The exact step keeps u within the range of f. An inexact one must not cross zero.
        self._floor = float(self._f.min())
        self._system = DiffusionSystem(grid)
        self._first_gradient = 0.0

    def step(self) -> Record:
        u, system, mask = self._u, self._system, self._grid.mask
        diffusion.minmod_conductance(u, mask, self._epsilon, system.conductance)
        weberized_kernels.lagged_system(
            u, self._f, system.conductance, mask, *self._alphas, system.diagonal, system.residual
        )
        correction, gradient = system.solve(self._cg_tol, self.tick)
        self._first_gradient = self._first_gradient or gradient or 1.0
        change = diffusion.add_correction(u, correction, mask, self._floor)
        return {"change": change, "residual": gradient / self._first_gradient}

    def has_converged(self, record: Record, tol: float) -> bool:
        return min(record.values()) <= tol

    def image(self) -> Array:
        return self._grid.crop(self._u)
