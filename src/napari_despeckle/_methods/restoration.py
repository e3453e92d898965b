"""What every method of `denoise` does around its prior: padding, and the noise's likelihood."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .._types import Array, Mask, Progress
from ..noise.models import NoiseModel, Poisson
from ..noise.padding import constant_regions, is_constant
from .likelihood import Likelihood, likelihood_of


@dataclass(frozen=True)
class Restoration(ABC):
    noise: NoiseModel
    #: A typical pixel value.
    level: float
    strength: float = 1.0
    spacing: tuple[float, ...] = (1.0, 1.0)

    @abstractmethod
    def restore(
        self, likelihood: Likelihood, values: Array, valid: Mask | None, progress: Progress
    ) -> Array:
        """The estimate, in the likelihood's variable."""

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        padding = self._padding(values)
        if padding is not None:
            valid = ~padding if valid is None else valid & ~padding
        if is_constant(values, valid):
            return values
        likelihood = likelihood_of(self.noise, self.level)
        result = likelihood.inverse(self.restore(likelihood, values, valid, progress))
        return result if padding is None else np.where(padding, values, result)

    def _padding(self, values: Array) -> Mask | None:
        if not isinstance(self.noise, Poisson):
            return constant_regions(values, 5, reach=10)
        # A few photons leave wide, connected gaps of zeros that are data.
        is_bright = self.level - self.noise.offset > 8 * self.noise.gain
        return constant_regions(values, 15, reach=30 if is_bright else 0)
