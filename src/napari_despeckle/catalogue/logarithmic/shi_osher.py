"""Primal-dual iteration for the Shi-Osher model."""

import math

from ..._types import Array, Mask
from ...numerics.loop import Record
from ...numerics.tv import data_term_kinds
from ..gap_solver import PrimalDual
from .centred_log import CentredLog


class ShiOsherPrimalDual(PrimalDual):
    """Minimises ``TV(w) + lam sum(f exp(-w) + w)`` for positive f, and returns exp(w)."""

    def __init__(self, f: Array, valid: Mask | None, lam: float) -> None:
        self._log, self._lam = CentredLog(f, valid), lam
        super().__init__(self._log.values, valid, data_term_kinds.GAMMA, 1 / lam, (1.0, 20.0))

    def step(self) -> Record:
        change, energy, gap = self._advance()
        energy = self._lam * (energy + self._log.least_fit)
        return {"change": change / math.sqrt(self._log.count), "energy": energy, "residual": gap}

    def image(self) -> Array:
        return self._log.restore(self._w())
