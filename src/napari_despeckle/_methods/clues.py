"""What the automatic parameters of a method are chosen from."""

import math
from dataclasses import dataclass
from functools import cached_property

from .._types import Array
from ..noise.estimate import estimate
from ..noise.fit import typical_value
from ..noise.models import Gaussian, NoiseModel, Speckle, correlation_per_axis, grain_of


def _coarseness(model: NoiseModel) -> float:
    """How much more smoothing correlated noise needs than white noise of its variance."""
    return float(grain_of(correlation_per_axis(model, 2)) ** 0.75)


@dataclass(frozen=True)
class Clues:
    """Blind estimates from a sample, each made on first use. None is ever quite zero."""

    sample: Array

    @cached_property
    def level(self) -> float:
        return abs(typical_value(self.sample)) or 1.0

    @cached_property
    def sigma(self) -> float:
        """The deviation of the white, additive noise that would call for the same smoothing."""
        model = estimate(self.sample, "gaussian")
        assert isinstance(model, Gaussian)
        return max(model.sigma * _coarseness(model), 1e-7 * self.level)

    @cached_property
    def cv(self) -> float:
        """The same for multiplicative noise, relative to the signal."""
        model = estimate(self.sample, "intensity")
        if not isinstance(model, Speckle):
            return 1e-6
        return _coarseness(model) / math.sqrt(model.looks)
