"""The weighted mean of a plane and its aligned neighbours.

A neighbour's weight is 1 / (1 + strictness * excess * (1 + excess) + taper * lag²). So what one
plane alone shows stays on that plane.
"""

import numpy as np

from ..._types import Array
from ...numerics.cells import BLOCK, doubled
from ...numerics.smoothing import gaussian_blur
from . import kernels
from .alignment import Aligned, Target, per_cell, variance_after_blur
from .constants import SPOT_DEVIATIONS, SPOT_GAIN, SPOT_SIGMA, SPOT_SPREAD


class Mean:
    """A weighted mean that starts from the target alone, to which neighbours are added."""

    def __init__(self, target: Target, strictness: float, taper: float, strength: float) -> None:
        """Under a `strength` of 1, the neighbours count less, and at 0 not at all."""
        self._own, self._strictness, self._taper = target.values, strictness, taper
        self._target, self._most = target, min(float(strength), 1.0) ** 2
        #: Of the neighbours' weights, their squares, and the weighted differences from the target.
        self._sums = np.zeros((3, *self._own.shape), np.float32)
        height, width = self._own.shape
        #: For the weight of each cell, and for two lines of pixels.
        self._room = (
            np.empty((height // 2, width // 2), np.float32),
            np.empty((2, width), np.float32),
        )
        #: Per block: the sums of the neighbours' weights, and of the weighted shared noise.
        self._block_sums = np.zeros((2, *(side // BLOCK for side in self._own.shape)), np.float32)

    def add(self, other: Aligned) -> None:
        planes = other.values, other.presence, other.offset, other.excess, other.shared
        terms = self._most, self._strictness, self._taper * other.lag**2
        kernels.add(planes, self._own, terms, self._room, self._block_sums, self._sums)

    def spare_spots(self) -> None:
        """Take the neighbours out where the target has a small spot that their mean lacks.

        Such a spot is lost in the window of the excess, and the mean is the better witness.
        """
        target, excess = self._target, np.empty(self._own.shape, np.float32)
        kernels.own_excess(self._sums, target.scale, excess)
        spots = gaussian_blur(excess, SPOT_SIGMA)
        variance = variance_after_blur(target.correlation, SPOT_SIGMA)
        kernels.mark_spots(spots, self._sums, target.slope, variance, SPOT_DEVIATIONS)
        kernels.give_way(gaussian_blur(spots, SPOT_SPREAD), SPOT_GAIN, self._sums)

    def values(self) -> Array:
        return np.asarray(self._own + self._sums[2] / (1 + self._sums[0]))

    def shared(self) -> Array:
        """Per cell: the mean correlation c of the planes' noise."""
        return per_cell(self._block_sums[1] / np.maximum(self._block_sums[0], kernels.LEAST_WEIGHT))

    def relative_sigma(self) -> Array:
        """The deviation of its noise over the target's."""
        sigma = np.empty(self._own.shape, np.float32)
        kernels.noise_left(self._sums, doubled(self.shared(), sigma.shape), sigma)
        return sigma
