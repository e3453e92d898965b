"""What every method of `denoise` does around its prior.

Padding and point targets are holes to the prior, and come back as they were.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._types import Array, Mask, Overlap, Progress
from ..noise.models import NoiseModel, Poisson, Speckle
from ..noise.padding import constant_regions, is_constant
from .likelihood import Likelihood, likelihood_of
from .targets import point_targets


@dataclass(frozen=True)
class Restoration(ABC):
    noise: NoiseModel
    #: A typical pixel value.
    level: float
    strength: float = 1.0
    spacing: tuple[float, ...] = (1.0, 1.0)
    tile: ClassVar[tuple[int, ...]]

    @property
    @abstractmethod
    def overlap(self) -> Overlap:
        """It must not fall as the noise's correlation rises."""

    @abstractmethod
    def restore(
        self, likelihood: Likelihood, values: Array, valid: Mask | None, progress: Progress
    ) -> Array:
        """The estimate, in the likelihood's variable."""

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        kept = None
        for find in self._padding, self._targets:
            if (found := find(values, valid)) is not None:
                valid = ~found if valid is None else valid & ~found
                kept = found if kept is None else kept | found
        if is_constant(values, valid):
            return values
        likelihood = likelihood_of(self.noise, self.level)
        result = likelihood.inverse(self.restore(likelihood, values, valid, progress))
        return result if kept is None else np.where(kept, values, result)

    def _targets(self, values: Array, valid: Mask | None) -> Mask | None:
        if not isinstance(self.noise, Speckle):
            return None
        return point_targets(values, valid, self.noise, self.level)

    def _padding(self, values: Array, _: Mask | None) -> Mask | None:
        if not isinstance(self.noise, Poisson):
            return constant_regions(values, 5, reach=10)
        # A few photons leave wide, connected gaps of zeros that are data.
        is_bright = self.level - self.noise.offset > 8 * self.noise.gain
        return constant_regions(values, 15, reach=30 if is_bright else 0)
