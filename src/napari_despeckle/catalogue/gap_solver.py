"""Primal-dual iteration for isotropic TV, stopped by its relative duality gap."""

import math

import numpy as np

from .._types import Array, Mask
from ..numerics.loop import Solver
from ..numerics.tv import duality, metric, primal_dual
from ..numerics.tv.steps import step_sizes


class PrimalDual(Solver):
    """Minimises ``sum D(w) + weight TV(w)``. See `numerics.tv.primal_dual` for the step."""

    criterion = "residual"

    def __init__(
        self, data: Array, valid: Mask | None, kind: int, weight: float, steps: tuple[float, float]
    ) -> None:
        super().__init__()
        self._data = np.ascontiguousarray(data if valid is None else data * valid, np.float32)
        links = metric.links_of(data.shape, valid, (1.0, 1.0))
        self._state = primal_dual.new_state(
            self._data, self._data, metric.plain_metric(links, weight)
        )
        self._kind = kind
        self._span = float(np.ptp(self._data))
        self._before = primal_dual.read(self._state, primal_dual.W, None)
        self._steps = steps

    def _advance(self) -> tuple[float, float, float]:
        """One step. Returns the norm of the change in w, the energy and the relative gap."""
        steps = step_sizes(self.steps_done, self.steps_done + 1, *self._steps)
        primal_dual.iterate(self._state, self._kind, 1.0, 0.0, steps)
        energy, gap, motion = duality.measure(self._state, self._before, self._kind, self._span)
        relative_gap = max(gap, 0) / energy if energy > 0 else 0.0
        return math.sqrt(motion), energy, relative_gap

    def _w(self) -> Array:
        return primal_dual.read(self._state, primal_dual.W, self._data.shape[1])
