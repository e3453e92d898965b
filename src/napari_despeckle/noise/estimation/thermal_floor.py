"""The thermal noise floor that was subtracted from a radar image.

The speckle multiplied signal and thermal noise together, so dark water is left with a noise of
several times its mean, and much of it at or under zero. Adding the thermal noise back makes it
speckle again.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._types import Array
from ..domains import Domain
from ..families import Family
from ..patch_noise import SIDE
from .clipping import bounds_of
from .constants import THERMAL


@dataclass(frozen=True)
class ThermalFloor:
    domain: Domain
    intensity: float

    @classmethod
    def of(cls, sample: Array, family: Family[Any]) -> "ThermalFloor | None":
        """The floor that the shares of pixels at the lowest value tell of, if they do."""
        count, rows, columns = len(sample), sample.shape[1] // SIDE, sample.shape[2] // SIDE
        if not (rows and columns and (domain := family.domain)):
            return None
        whole, shape = np.s_[:, : rows * SIDE, : columns * SIDE], (count, rows, SIDE, columns, SIDE)
        lowest, (least, most) = np.fmin.reduce(sample, None), THERMAL.telling_shares
        is_signed = domain.is_signed and lowest < 0
        is_low = (sample <= (0 if is_signed else lowest))[whole]
        if np.count_nonzero(is_low) < least * THERMAL.least_patches * is_low.size:
            return None
        intensity = domain.to_intensity(sample)
        floor = 0.0 if is_signed else bounds_of(intensity)[0]
        if not math.isfinite(floor):
            return None
        shares = is_low.reshape(shape).mean((2, 4))
        excess = np.maximum(intensity[whole] - floor, 0).reshape(shape).mean((2, 4))
        tells = (shares > least) & (shares < most) & (excess > 0)
        fewest = max(THERMAL.least_patches * np.count_nonzero(excess > 0), THERMAL.fewest_patches)
        if np.count_nonzero(tells) < fewest:
            return None
        # Nearly all that is as dark touches a true floor. Little of it touches a black frame.
        as_dark = (excess > 0) & (excess <= THERMAL.as_dark * np.median(excess[tells]))
        if np.mean(shares[as_dark] > 0) < THERMAL.touching:
            return None
        depth = _depth(shares[tells], excess[tells], family.model.looks)
        return cls(domain, depth - floor) if depth > THERMAL.least_depth * floor else None

    def added(self, values: Array) -> Array:
        return self._shifted(values, self.intensity)

    def removed(self, values: Array) -> Array:
        return self._shifted(values, -self.intensity)

    def _shifted(self, values: Array, by: float) -> Array:
        intensity = self.domain.to_intensity(values.astype(float)) + by
        if not self.domain.is_signed:
            intensity = np.maximum(intensity, 1e-12 * self.intensity)
        return self.domain.from_intensity(intensity)


def _depth(shares: Array, excess: Array, looks: float) -> float:
    """The intensity c at which the speckle s was cut off, as the median over patches.

    A patch of mean m has a share P(m s < c) of its pixels at the floor, which gives c / m. Its mean
    excess over the floor is m E[max(s - c / m, 0)], which gives m. The cube root of s is Gaussian.
    """
    z = np.linspace(-5, 5, 201)
    density = np.exp(-z * z / 2) / np.exp(-z * z / 2).sum()
    speckle = np.maximum(1 - 1 / (9 * looks) + z / (3 * math.sqrt(looks)), 0) ** 3
    cut = np.interp(shares, np.cumsum(density) - density / 2, speckle)
    above = np.interp(cut, speckle, np.maximum(speckle - speckle[:, None], 0) @ density)
    return float(np.median(cut * excess / above))
