"""Any noise model as a bias and a variance, for methods that stay in the image's own domain."""

import math
from dataclasses import dataclass

import numpy as np

from .._types import Array

#: Where noise is proportional to the signal, no pixel counts as darker than this share of a typical
#: one. Its variance would otherwise vanish, and its weight grow without bound.
DARKEST = 0.03


@dataclass(frozen=True)
class Moments:
    """A noisy pixel has mean ``gain * u + shift``. Once that is undone, it counts as white noise
    of variance ``constant + linear * u + square * u**2``, but no less than `least`."""

    constant: float
    linear: float
    square: float
    least: float
    gain: float = 1.0
    shift: float = 0.0
    #: The lowest value that the clean image can have.
    lowest: float = -math.inf

    def unbiased(self, values: Array) -> Array:
        return np.asarray((values - self.shift) / self.gain)

    def about(self, origin: float) -> tuple[float, float, float, float]:
        """`constant`, `linear`, `square` and `least` for values that count from this origin."""
        constant = self.constant + (self.linear + self.square * origin) * origin
        return constant, self.linear + 2 * self.square * origin, self.square, self.least

    def variance(self, u: Array) -> Array:
        u = np.maximum(np.asarray(u, float), self.lowest)
        return np.asarray(
            np.maximum(self.constant + (self.linear + self.square * u) * u, self.least)
        )
