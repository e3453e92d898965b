"""A plane as its neighbours read it."""

from dataclasses import dataclass

import numpy as np

from ..._types import Array, Mask
from ...numerics.motion.flow import Moving
from ...numerics.motion.warp import unframed
from ...numerics.smoothing import gaussian_blur

#: In pixels: the blur that fills holes. Far from any datum, the plane's mean takes over.
_FILLING_SIGMA, _WEIGHT_OF_MEAN = 2.0, 1e-3


@dataclass(frozen=True)
class Frame:
    """In a variable that suits averaging, with a guess in the holes."""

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
