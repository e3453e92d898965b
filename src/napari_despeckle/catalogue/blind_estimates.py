"""What the automatic parameters of a method are chosen from."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._types import Array
from ..noise import gamma
from ..noise.correlation import smoothing_factor
from ..noise.estimation.estimate import estimate
from ..noise.estimation.sample import Sample
from ..noise.families import Gaussian, Speckle
from ..noise.statistics import range_of, typical_value


@dataclass(frozen=True)
class BlindEstimates:
    """Blind estimates from a sample on the solver's scale, each made on first use and above 0."""

    take_sample: Callable[[], Array]
    #: The parameters that the caller gave, and those chosen so far.
    chosen: dict[str, Any] = field(default_factory=dict)
    #: The sample's noise, if that is known already.
    known: Gaussian | Speckle | None = None

    @cached_property
    def sample(self) -> Array:
        return self.take_sample()

    def quantile(self, share: float) -> float:
        values = self.sample[self.sample > 0]
        return float(np.quantile(values, share)) if values.size else 1.0

    @cached_property
    def typical(self) -> float:
        return abs(typical_value(self.sample)) or 1.0

    @cached_property
    def sigma(self) -> float:
        """The deviation of the white, additive noise that would call for the same smoothing."""
        model = (
            self.known
            if isinstance(self.known, Gaussian)
            else estimate(Sample(self.sample), "gaussian").model
        )
        assert isinstance(model, Gaussian)
        return max(model.sigma * smoothing_factor(model), 1e-7 * self.typical)

    @cached_property
    def _speckle(self) -> Speckle:
        model = (
            self.known
            if isinstance(self.known, Speckle)
            else estimate(Sample(self.sample), "intensity").model
        )
        return model if isinstance(model, Speckle) and model.looks < 1e8 else Speckle(1e8)

    @property
    def ratio_sigma(self) -> float:
        """The deviation of noisy over clean."""
        return 1 / math.sqrt(self._speckle.looks)

    @property
    def log_sigma(self) -> float:
        """`sigma` for the image's logarithm."""
        variance, _ = gamma.log_cumulants(self._speckle.looks)
        return math.sqrt(variance * smoothing_factor(self._speckle))

    @property
    def cv(self) -> float:
        """`sigma` for multiplicative noise, relative to the signal."""
        return self.ratio_sigma * smoothing_factor(self._speckle)

    @cached_property
    def brightness(self) -> float:
        """The clean image's root mean square, without its brightest spots."""
        values = self.sample[self.sample > 0]
        if not values.size:
            return 1.0
        squared = np.minimum(values, 2 * range_of(self.sample)) ** 2
        return math.sqrt(squared.mean() / (1 + self.ratio_sigma**2))

    @property
    def spread(self) -> float:
        """`cv` in the image's units."""
        return self.cv * self.brightness
