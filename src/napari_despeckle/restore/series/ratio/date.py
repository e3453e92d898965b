"""One date, with the variance of its noise and its weight in a mean."""

from typing import Any

import numpy as np

from ...._types import Array
from ....noise.correlation import correlation_length, correlation_per_axis
from ....noise.families import Family
from ....numerics.cells import blurred, doubled, halved
from ....numerics.pointwise import scaled_exp
from ...observed import Observed
from ...variable import Variable
from .constants import (
    FOOTPRINT_SIGMA,
    HIGHEST_RATIO,
    LEAST_FOOTPRINT_WEIGHT,
    NOMINAL_LOOKS,
    TINY,
    VARIANCE_SIGMA,
)


class Date:
    """All but `x` and `valid` is per cell."""

    def __init__(self, seen: Observed, family: Family[Any], variable: Variable) -> None:
        self.variable, self.valid, self.x = variable, seen.valid, variable.forward(seen.values)
        if self.valid is not None:
            self.x *= self.valid
        #: The share of data.
        self.support = None if self.valid is None else halved(self.valid)
        self.correlation = correlation_per_axis(family.model, self.x.ndim)
        #: The pixels that hold one independent sample of the noise.
        self.area = correlation_length(self.correlation[-2:]) ** 2
        self.looks: float = family.model.looks if family.domain else NOMINAL_LOOKS
        self._cells = halved(self.x)
        #: Of a pixel.
        self.variance = _variance(variable, family, self.smoothed(VARIANCE_SIGMA))
        if seen.sigma_map is not None:
            self.variance *= halved(seen.sigma_map**2)
        self.weight = 1 / self.variance
        if self.support is not None:
            inside = 2 * blurred(self.support, FOOTPRINT_SIGMA) - 1
            self.weight *= np.clip(inside, LEAST_FOOTPRINT_WEIGHT, 1) ** 2

    def cells(self, pixels: Array) -> Array:
        """Their means, with 0 for a hole."""
        return halved(pixels if self.valid is None else pixels * self.valid)

    def per_datum(self, cells: Array) -> Array:
        """Those means over the data alone."""
        return cells if self.support is None else cells / np.maximum(self.support, 0.25)

    def local_mean(self, cells: Array, sigma: float) -> Array:
        """A blur of such `cells` that gives holes no weight."""
        sums = blurred(cells, sigma)
        if self.support is None:
            return sums
        return np.asarray(sums / np.maximum(blurred(self.support, sigma), 1e-6))

    def smoothed(self, sigma: float) -> Array:
        return self.local_mean(self._cells, sigma)

    def moved(self, x: Array, cells: Array) -> Array:
        """x with a difference per cell added, on the scale on which the noise is."""
        if not self.variable.domain:
            return np.asarray(x + doubled(cells, x.shape))
        return np.asarray(x * scaled_exp(doubled(np.clip(cells, -30, 30), x.shape), 1.0, 1.0))

    def residual(self, estimate: Array) -> Array:
        """x - estimate, or for speckle x / estimate - 1."""
        if not self.variable.domain:
            return np.asarray(self.x - estimate)
        ratio = self.x / (estimate + TINY)
        ratio -= 1
        return np.asarray(np.clip(ratio, -1, HIGHEST_RATIO - 1, out=ratio))


def _variance(variable: Variable, family: Family[Any], x: Array) -> Array:
    """Of a pixel whose mean is x, on the scale on which the noise is added."""
    if family.domain and family.domain is variable.domain:
        return np.full_like(x, 1 / family.model.looks)
    u = variable.inverse((np.maximum(x, TINY) if variable.domain else x).astype(float))
    deviation = np.maximum(family.deviation(u), 0.3 * family.quantum)
    return np.asarray(np.clip((deviation * variable.log_slope(u)) ** 2, TINY, 1e12), np.float32)
