"""A plane as its neighbours read it."""

from dataclasses import dataclass

import numpy as np

from ..._types import Array, Mask
from ...numerics.motion.flow import Moving
from ...numerics.motion.warp import BLOCK, unframed
from ...numerics.smoothing import gaussian_blur

#: How many planes before and after it a plane is averaged with.
REACH = 6
#: In pixels: the blur that fills holes. Far from any datum, the plane's mean takes over.
_FILLING_SIGMA, _WEIGHT_OF_MEAN = 2.0, 1e-3


def on_whole_blocks(plane: Array) -> Array:
    """Mirrored down and to the right."""
    margins = [(0, -side % BLOCK) for side in plane.shape]
    return np.pad(plane, margins, "symmetric") if np.any(margins) else plane


@dataclass(frozen=True)
class Frame:
    """`linear_values`, with a guess in the holes."""

    moving: Moving

    @classmethod
    def of(cls, values: Array, valid: Mask | None) -> "Frame":
        if valid is not None and valid.any():
            presence = valid.astype(np.float32)
            total = gaussian_blur(values * presence, _FILLING_SIGMA)
            total += _WEIGHT_OF_MEAN * np.float32(values.mean(where=valid, dtype=float))
            guess = total / (gaussian_blur(presence, _FILLING_SIGMA) + _WEIGHT_OF_MEAN)
            values = np.where(valid, values, guess)
        return cls(Moving.of(values, valid))

    def values(self) -> Array:
        """On whole blocks."""
        return unframed(self.moving.values[0])

    def presence(self) -> Array:
        """1 for a datum, and 0 in a hole or beyond the plane."""
        return unframed(self.moving.presence[0])


def window_around(index: int, count: int) -> range:
    """The planes within `REACH` of one. At an end of the series, it goes further the other way."""
    first = max(min(index - REACH, count - 2 * REACH - 1), 0)
    return range(first, min(first + 2 * REACH + 1, count))
