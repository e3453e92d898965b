"""Gradient projection for RLO and AA: (33) to (36) of Huang, Xiao and Wei.

Departures from the paper:

- It stops when f / u holds 80% of the noise's variance. The paper stops at the best PSNR, which
  needs the clean image, and the steady state is 1 dB worse.
- AA steps by (33). Equation (36) divides time by lam, which is infinite at the start.
- Equation (34) is multiplied by the number of pixels, because the constraints are means.
- No step exceeds a Newton step or a tenth of the pixel's noise, and pixels over 8 `data_range` are
  held. Black areas and point targets would otherwise ruin the multipliers.
"""

from ..._types import Array, Mask
from ...numerics.compiled.grid import Grid
from ...numerics.linear import diffusion
from ...numerics.loop import Record, Solver
from . import marching_kernels


class GradientProjection(Solver):
    """``u <- u + dt (k + force)``, for the minmod curvature k, with multipliers renewed each step.

    The multipliers are those of a steady state at which f / u has mean 1 and variance sigma^2.
    For AA, multiply ``k + lam (f - u) / u^2 = 0`` by f - u and sum. For RLO, multiply
    ``k + lam f^2 / u^3 + mu f / u^2 = 0`` by u and by u^2 / f.

    The residual is the share of sigma^2 that f / u does not hold yet.
    """

    criterion = "residual"
    remedy = "lower dt"

    def __init__(
        self, model: int, f: Array, valid: Mask | None, *, sigma: float, epsilon: float, dt: float
    ) -> None:
        super().__init__()
        self._grid = grid = Grid(f.shape, valid)
        self._f, self._u = grid.plane(f, 1), grid.plane(f, 1)
        self._conductance, self._curvature = grid.zeros(2), grid.zeros()
        self._model, self._variance = model, sigma**2
        self._numbers = (sigma, epsilon, dt)
        self._epsilon = epsilon

    def step(self) -> Record:
        u, f, mask, count = self._u, self._f, self._grid.mask, self._grid.count
        diffusion.minmod_conductance(u, mask, self._epsilon, self._conductance)
        sums = marching_kernels.curvature_moments(u, f, self._conductance, mask, self._curvature)
        by_misfit, by_u, by_square = (value / count for value in sums)
        lam = (
            max(by_misfit if self._model == marching_kernels.AA else by_square - by_u, 0)
            / self._variance
        )
        lam, mu = self.scheduled(lam, -by_square - lam)
        moved, variance = marching_kernels.project(
            u, f, self._curvature, mask, self._model, lam, mu, *self._numbers
        )
        return {"change": moved / count, "residual": 1 - variance / (count * self._variance)}

    def image(self) -> Array:
        return self._grid.crop(self._u)
