"""Thermal noise that was subtracted from a radar image.

The speckle multiplied signal and thermal noise together, so dark water is left with a noise of
several times its mean, and much of it at or under zero. Adding the thermal noise back makes it
speckle again.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..._types import Array
from ..models import Speckle
from .clipping import bounds_of
from .patches import SIDE

# In a patch, the shares of pixels at the floor that tell its depth, and the share of such patches
# that makes it more than the ringing of a resampled edge.
_FEWEST, _MOST, _LEAST_PATCHES = 0.08, 0.8, 0.02


@dataclass(frozen=True)
class Pedestal:
    domain: str
    intensity: float

    @classmethod
    def of(cls, sample: Array, model: Speckle) -> "Pedestal | None":
        count, height, width = (
            n // side * side for n, side in zip(sample.shape, (1, SIDE, SIDE), strict=True)
        )
        if not (height and width):
            return None
        lowest = np.fmin.reduce(sample, None)
        is_signed = model.domain == "intensity" and lowest < 0
        is_low = (sample <= (0 if is_signed else lowest))[:, :height, :width]
        if np.count_nonzero(is_low) < _FEWEST * _LEAST_PATCHES * is_low.size:
            return None
        intensity = _intensity(sample, model.domain)
        floor = 0.0 if is_signed else bounds_of(intensity)[0]
        if not math.isfinite(floor):
            return None
        shape = count, height // SIDE, SIDE, width // SIDE, SIDE
        shares = is_low.reshape(shape).mean((2, 4))
        excess = np.maximum(intensity[:, :height, :width] - floor, 0).reshape(shape).mean((2, 4))
        tells = (shares > _FEWEST) & (shares < _MOST) & (excess > 0)
        if np.count_nonzero(tells) < max(_LEAST_PATCHES * np.count_nonzero(excess > 0), 4):
            return None
        # Under a true floor, nearly all that is as dark touches it. Under a black frame, little
        # does.
        if np.mean(shares[(excess > 0) & (excess <= 1.5 * np.median(excess[tells]))] > 0) < 0.85:
            return None
        # The cube root of speckle is Gaussian. A share says where in it the floor lies.
        z = np.linspace(-5, 5, 201)
        chances = np.exp(-z * z / 2) / np.exp(-z * z / 2).sum()
        speckle = np.maximum(1 - 1 / (9 * model.looks) + z / (3 * math.sqrt(model.looks)), 0) ** 3
        cut = np.interp(shares[tells], np.cumsum(chances) - chances / 2, speckle)
        above = np.interp(cut, speckle, np.maximum(speckle - speckle[:, None], 0) @ chances)
        depth = float(np.median(cut * excess[tells] / above))
        return cls(model.domain, depth - floor) if depth > 2 * floor else None

    def added(self, values: Array) -> Array:
        return self._shifted(values, self.intensity)

    def removed(self, values: Array) -> Array:
        return self._shifted(values, -self.intensity)

    def _shifted(self, values: Array, by: float) -> Array:
        intensity = _intensity(values.astype(float), self.domain) + by
        if self.domain == "intensity":
            return intensity
        intensity = np.maximum(intensity, 1e-12 * self.intensity)
        return np.asarray(
            np.sqrt(intensity) if self.domain == "amplitude" else 10 * np.log10(intensity)
        )


def _intensity(values: Array, domain: str) -> Array:
    if domain == "db":
        return np.asarray(10 ** (np.minimum(values, 300) / 10))
    return np.asarray(values**2 if domain == "amplitude" else values)
