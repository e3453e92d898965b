"""What every method of `denoise` does around its prior.

The prior sees neither padding nor point targets, and both come back as they were.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._types import Array, Mask, Overlap, Progress
from ..noise.models import NoiseModel, Poisson, Speckle
from ..noise.padding import constant_regions, is_constant
from .likelihood import Likelihood, likelihood_of
from .point_targets import without_targets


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
        kept = self._padding(values)
        if kept is not None:
            valid = ~kept if valid is None else valid & ~kept
        if is_constant(values, valid):
            return values
        scene, targets = values, None
        if isinstance(self.noise, Speckle):
            scene, targets = without_targets(values, valid, self.noise, self.level)
        likelihood = likelihood_of(self.noise, self.level)
        result = likelihood.inverse(self.restore(likelihood, scene, valid, progress))
        for mask in kept, targets:
            if mask is not None:
                np.copyto(result, values, where=mask, casting="same_kind")
        return result

    def _padding(self, values: Array) -> Mask | None:
        if not isinstance(self.noise, Poisson):
            return constant_regions(values, 5, reach=10)
        # A few photons leave wide, connected gaps of zeros that are data.
        is_bright = self.level - self.noise.offset > 8 * self.noise.gain
        return constant_regions(values, 15, reach=30 if is_bright else 0)
