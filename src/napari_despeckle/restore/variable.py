"""The one way from an image's pixels into a variable in which they can be averaged, and back.

Speckle multiplies an intensity I, whichever domain the pixels are in. So its variable is a power of
that intensity. Any other noise is added, and its variable is the pixel itself in a handy unit.

A prior works in yet another variable, w, in which the noise has unit variance. That one depends on
the noise's family, and is its `Likelihood`'s.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Array
from ..noise import gamma
from ..noise.domains import Domain
from ..noise.families import Family, Gaussian, Mixed, NoiseModel
from ..noise.likelihood import normalised
from ..numerics.pointwise import scaled_log

#: Sums of a few values of this size stay finite in float32.
_LARGEST = 1e30
#: Planes whose sizes agree to about this factor are averaged in one unit.
_UNIT_STEP = 2.0**40
_MOST_UNIT_STEPS = 3


@dataclass(frozen=True)
class Variable:
    """x = (I / I0)^power under speckle, and x = (u - origin) / unit under any other noise."""

    #: That of the speckle, or None for any other noise.
    domain: Domain | None
    #: A pixel value. Under speckle, I0 is its intensity.
    origin: float
    unit: float = 1.0
    power: float = 1.0
    #: The bound on the size of x.
    most: float = _LARGEST

    @classmethod
    def for_averaging(cls, family: Family[Any], typical: float) -> "Variable":
        """One whose noise has light tails: the amplitude of speckle, and other noise as it is.

        Its unit is rounded so coarsely that the planes of a series nearly always share it.
        """
        domain = family.domain
        if domain and domain.is_logarithmic:
            step = 20 * math.log10(_UNIT_STEP)
            return cls(domain, step * round(typical / step), power=0.5)
        size = max(abs(typical), float(family.deviation(np.array(typical)))) or 1.0
        steps = np.clip(round(math.log(size, _UNIT_STEP)), -_MOST_UNIT_STEPS, _MOST_UNIT_STEPS)
        unit = float(_UNIT_STEP**steps)
        return cls(domain, unit, power=0.5) if domain else cls(None, 0.0, unit)

    def forward(self, values: Array) -> Array:
        """x in float32."""
        if not self.domain:
            return normalised(values, self.origin, self.unit, self.most)
        if self.domain.is_logarithmic:
            nepers = normalised(values, self.origin, 1 / self._rate, math.log(self.most))
            return np.asarray(np.exp(nepers, out=nepers))
        exponent = self._exponent
        x = normalised(values, 0, self._size, self.most ** min(1 / exponent, 1))
        return x if exponent == 1 else np.asarray(np.maximum(x, 0, out=x) ** exponent)

    def inverse(self, x: Array) -> Array:
        """x in the image's units."""
        if not self.domain:
            return x * self.unit + self.origin
        if self.domain.is_logarithmic:
            return np.asarray(np.log(np.maximum(x, 1 / _LARGEST)) / self._rate + self.origin)
        root = x if self._exponent == 1 else np.maximum(x, 0) ** (1 / self._exponent)
        return np.asarray(root * self._size)

    def from_nepers(self, nepers: Array) -> Array:
        """x from log(I / I0). Here a power of 0 stands for decibels."""
        return np.asarray(
            np.exp(self.power * nepers) if self.power else gamma.DB_PER_NEPER * nepers
        )

    def to_nepers(self, x: Array) -> Array:
        """The inverse of `from_nepers`."""
        if not self.power:
            return x * gamma.NEPERS_PER_DB
        return np.asarray(np.log(np.maximum(x, 1e-12)) / self.power)

    def log(self, x: Array) -> Array:
        """x on the scale on which the noise is added: its logarithm under speckle, or itself."""
        return scaled_log(x, 1.0, 1.0) if self.domain else x

    def log_slope(self, u: Array) -> Array | float:
        """The derivative of that `log` by the pixel value u."""
        if not self.domain:
            return 1 / self.unit
        return self._rate if self.domain.is_logarithmic else self._exponent / u

    def gain(self, family: Family[Any]) -> float:
        """The mean of a noisy x, over the scene's x."""
        return gamma.power_mean(family.model.looks, self.power) if self.domain else 1.0

    def noise(self, family: Family[Any]) -> NoiseModel:
        """The noise of x about its mean, without its skew. Little of that survives in an average.

        For noise other than speckle, the origin must be 0.
        """
        model = family.model
        if self.domain:
            cv = math.sqrt(gamma.power_squared_cv(model.looks, self.power))
            return Mixed(0, cv, model.correlation)
        model = family.in_unit(self.unit)
        return Gaussian(model.sigma, model.correlation) if family.is_scan else model

    @property
    def _size(self) -> float:
        return abs(self.origin) or 1.0

    @property
    def _exponent(self) -> float:
        """x is this power of an amplitude or an intensity."""
        return self.power * (self.domain.power if self.domain else 1)

    @property
    def _rate(self) -> float:
        """The nepers of x per decibel."""
        return self.power * gamma.NEPERS_PER_DB
