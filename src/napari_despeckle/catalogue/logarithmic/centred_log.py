"""The variable of the log-domain models."""

import math

import numpy as np

from ..._types import Array, Mask


class CentredLog:
    """log f less its mean, so that float32 is as exact at one scale as at any other."""

    def __init__(self, f: Array, valid: Mask | None) -> None:
        log = np.log(f, dtype=float)
        known = log if valid is None else log[valid]
        self._centre = float(known.mean())
        self.values = (log - self._centre).astype(np.float32)
        self.count = known.size
        #: The least that the Gamma term sum(f exp(-w) + w) can be.
        self.least_fit = known.size * (1 + self._centre)

    def restore(self, w: Array) -> Array:
        return np.asarray(np.exp(w, dtype=float) * math.exp(self._centre))
