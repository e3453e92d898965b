"""Primal-dual iteration for isotropic TV, stopped by its relative duality gap."""

import math

import numpy as np

from .._types import Array, Mask
from ..kernels import duality, likelihoods, metric, primal_dual
from .logarithm import CentredLog
from .loop import Record, Solver
from .steps import step_sizes

#: The first primal step, and the iterations after which it has halved.
ROF_STEPS = 4.0, 1.2


class PrimalDual(Solver):
    """Minimises ``sum D(w) + weight TV(w)``. See `kernels.primal_dual` for the step."""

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


class Normalised:
    """An image centred and scaled to about -1 to 1, which float32 resolves whatever its offset."""

    def __init__(self, z: Array, valid: Mask | None) -> None:
        known = z if valid is None else z[valid]
        self._centre = float(np.median(known.ravel()[:: max(known.size // 4000, 1) | 1]))
        self.unit = max(float(known.max()) - self._centre, self._centre - float(known.min())) or 1.0
        is_safe = 1e-12 < abs(self._centre) + self.unit < 1e12  # to be squared in float32
        some, unit = (known, self.unit) if is_safe else (known / self.unit, 1.0)
        self._norm = math.sqrt(np.einsum("...i,...i", some, some).sum(dtype=float)) / unit or 1.0

    def scaled(self, z: Array) -> Array:
        return np.asarray((z - self._centre) / self.unit, np.float32)

    def record(self, change: float, energy: float, gap: float) -> Record:
        return {"change": change / self._norm, "energy": energy * self.unit**2, "residual": gap}

    def restore(self, w: Array) -> Array:
        """In place."""
        w *= self.unit
        w += self._centre
        return w


class RofPrimalDual(PrimalDual):
    """Minimises ``weight TV(u) + |u - z|^2 / 2``."""

    def __init__(self, z: Array, valid: Mask | None, weight: float) -> None:
        self._scale = scale = Normalised(z, valid)
        super().__init__(
            scale.scaled(z), valid, likelihoods.GAUSSIAN, weight / scale.unit, ROF_STEPS
        )

    def step(self) -> Record:
        return self._scale.record(*self._advance())

    def image(self) -> Array:
        return self._scale.restore(self._w())


class ShiOsherPrimalDual(PrimalDual):
    """Minimises ``TV(w) + lam sum(f exp(-w) + w)`` for positive f, and returns exp(w)."""

    def __init__(self, f: Array, valid: Mask | None, lam: float) -> None:
        self._log, self._lam = CentredLog(f, valid), lam
        super().__init__(self._log.values, valid, likelihoods.GAMMA, 1 / lam, (1.0, 20.0))

    def step(self) -> Record:
        change, energy, gap = self._advance()
        energy = self._lam * (energy + self._log.least_fit)
        return {"change": change / math.sqrt(self._log.count), "energy": energy, "residual": gap}

    def image(self) -> Array:
        return self._log.restore(self._w())
