"""The variable in which planes are averaged: one whose noise has a mean of zero and light tails."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._types import Array
from ...noise.domains import Domain
from ...noise.families import Family, Gaussian, Mixed, NoiseModel
from ...noise.gamma import root_mean

#: Sums of a few such values stay finite in float32.
_LARGEST = 1e30


def linear_values(values: Array, domain: Domain | None) -> Array:
    """Speckle as amplitudes, and other noise as it is."""
    values = domain.to_amplitude(values) if domain else values
    return np.asarray(np.clip(values, -_LARGEST, _LARGEST), np.float32)


@dataclass(frozen=True)
class Linear:
    """What a family's noise is in the `linear_values`, and the way back from them."""

    family: Family[Any]

    @property
    def model(self) -> NoiseModel:
        """The skew of speckle is left out, since little of it survives in a mean."""
        model = self.family.model
        if self.family.domain:
            return Mixed(0, math.sqrt(self.gain**-2 - 1), model.correlation)
        return Gaussian(model.sigma, model.correlation) if self.family.is_scan else model

    @property
    def gain(self) -> float:
        """The mean of a linear value, over the scene's."""
        return float(root_mean(self.family.model.looks)) if self.family.domain else 1.0

    def typical(self, typical: float) -> float:
        return float(linear_values(np.array(typical), self.family.domain))

    def scene(self, mean: Array) -> Array:
        """In the image's units, from an estimate of the mean of the linear values."""
        if not self.family.domain:
            return mean
        amplitude = np.maximum(mean, 1 / _LARGEST).astype(float) / self.gain
        return self.family.domain.from_intensity(amplitude * amplitude)
