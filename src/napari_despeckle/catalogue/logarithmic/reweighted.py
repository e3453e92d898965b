"""Iterative reweighting for nonconvex TV in the log domain."""

import math

from ..._types import Array, Mask
from ...numerics.loop import Record
from ...numerics.tv import duality, primal_dual
from ...numerics.tv.steps import step_sizes
from .shi_osher import ShiOsherPrimalDual


class Reweighted(ShiOsherPrimalDual):
    """Each step replaces phi by its tangent at the last gradient, and solves that weighted TV.

    phi is concave, so the tangent lies above it and the energy falls. The first tangent is the
    one at zero: the noisy image's own gradient would mark every speckle as an edge.
    """

    criterion = "change"
    reach = 16

    def __init__(
        self, f: Array, valid: Mask | None, *, lam: float, a: float, inner_steps: int
    ) -> None:
        super().__init__(f, valid, lam / a)
        self._lam, self._a = lam, a
        self._inner = step_sizes(0, inner_steps, 0.5, decay=20)

    def step(self) -> Record:
        state = self._state
        primal_dual.iterate(state, self._kind, 1.0, 0.0, self._inner)
        # With no weight, the measured energy is the data term alone.
        primal_dual.reweight(state, 0.0, self._a)
        fit, _, moved = duality.measure(state, self._before, self._kind, self._span)
        prior = primal_dual.reweight(state, 1 / self._lam, self._a)
        energy = prior + self._lam * (fit + self._log.least_fit)
        return {"change": math.sqrt(moved / self._log.count), "energy": energy}
