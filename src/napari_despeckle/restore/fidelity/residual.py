"""What was removed from a tile, in units of its noise, at each scale at which it is searched."""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...numerics.cells import halved
from ...numerics.smoothing import gaussian_taps, smooth
from ..observed import Observed
from .constants import BLOB_DEPTHS

_UNCHANGED = np.ones(1, np.float32)


class Residual(NamedTuple):
    """Each array is float32 of (slices, height, width). A plane is one slice."""

    #: Noise of mean 0 and variance 1 if the result is right, and 0 in the holes.
    values: Array
    #: The result, in the variable in which the noise's model has unit variance.
    result: Array
    #: 1 over the noise's standard deviation in that variable, and 0 in the holes.
    scale: Array

    @classmethod
    def of(cls, difference: Array, w: Array, seen: Observed) -> "Residual":
        """`difference` is what the data add to the result w."""
        scale = np.ones(w.shape, np.float32)
        if seen.sigma_map is not None:
            scale /= np.maximum(seen.sigma_map, 1e-6)
        if seen.valid is not None:
            scale *= seen.valid
        if seen.sigma_map is not None or seen.valid is not None:
            difference = difference * scale
        arrays = (np.require(one, np.float32, ["C", "W"]) for one in (difference, w, scale))
        return cls(*(one.reshape(-1, *w.shape[-2:]) for one in arrays))


def slice_step(depth: float) -> int:
    """Filters so deep are tried on every so manyth slice."""
    return max(int(depth), 1)


class Pyramid:
    """The residual under a blur across slices, and as the means of cells. Each is made once."""

    def __init__(self, residual: Residual) -> None:
        self._levels = {(BLOB_DEPTHS[0], 1): residual}

    def level(self, depth: float, cell: int) -> Residual:
        if (depth, cell) not in self._levels:
            self._levels[depth, cell] = self._made(depth, cell)
        return self._levels[depth, cell]

    def _made(self, depth: float, cell: int) -> Residual:
        if depth == BLOB_DEPTHS[0]:
            return Residual(*map(halved, self.level(depth, cell // 2)))
        values, result, scale = self.level(BLOB_DEPTHS[0], cell)
        blurred = smooth(values.reshape(len(values), -1), gaussian_taps(depth), _UNCHANGED)
        arrays = blurred.reshape(values.shape), result, scale
        return Residual(*(np.ascontiguousarray(one[:: slice_step(depth)]) for one in arrays))
