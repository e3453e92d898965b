"""A prior for the variable in which planes are averaged, and the way back to the image's units."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from ..._types import Array
from ...numerics.smoothing import masked_blur
from ..fidelity.mean import mean_correction
from ..observed import Observed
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

    def scene(self, mean: Array, seen: Observed) -> Array:
        """In the image's units, from an estimate of the variable's mean. `seen` is in those too."""
        family, likelihood = self.original.family, self.original.likelihood
        if not family.domain:
            return self.variable.inverse(mean)
        scene = self.variable.inverse(mean.astype(float) / self.variable.gain(family))
        # The mean amplitude of rough ground understates its mean intensity.
        data, _, _ = likelihood.forward(seen.values, masked_blur(1.0, seen.valid))
        w = likelihood.stabilised(scene)
        return likelihood.inverse(w + mean_correction(w, data, likelihood, seen))
