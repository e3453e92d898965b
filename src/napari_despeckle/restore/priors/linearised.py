"""A prior for the variable in which planes are averaged, and the way back to the image's units."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from ..._types import Array
from ..variable import Variable
from .base import Prior

P = TypeVar("P", bound=Prior)


@dataclass(frozen=True)
class Linearised(Generic[P]):
    #: The prior for the image's own units.
    original: P

    @cached_property
    def variable(self) -> Variable:
        return Variable.for_averaging(self.original.family, self.original.typical)

    @cached_property
    def prior(self) -> P:
        typical = float(self.variable.forward(np.array([self.original.typical]))[0])
        noise = self.variable.noise(self.original.family)
        return replace(self.original, noise=noise, typical=typical)

    def scene(self, mean: Array) -> Array:
        """In the image's units, from an estimate of the variable's mean."""
        return self.variable.inverse(mean / self.variable.gain(self.original.family))
