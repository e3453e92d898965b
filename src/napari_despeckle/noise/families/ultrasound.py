"""Log-compressed speckle in any unit, as in B-mode ultrasound and OCT pictures: V(u) = sigma²."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..._types import Array
from ..correlation import Correlation, correlation_per_axis
from ..gamma import log_cumulants, log_mean, looks_from_log_variance
from ..likelihood import RESOLUTION, Likelihood
from ..moments import Moments
from ..patch_noise import PatchNoise
from ..random_fields import gamma_field
from ..statistics import contrast_of, difference_sigma
from .base import BaseModel, Family, assumed_field, short
from .speckle import LogGamma

# With more looks, the logarithm of speckle is Gaussian to the precision of float32.
_MOST_LOOKS = 1e4
# Bright specks are more common in real scans than their looks say.
_SKEWNESS_OF_SPECKS = 1.0
#: The most that a scene may span under the likelihood of speckle.
_MOST_NEPERS = 8.0


@dataclass(frozen=True)
class Ultrasound(BaseModel):
    """Speckle after log compression to any unit, as in B-mode ultrasound and OCT images.

    It is added to the grey level, with mean 0 and standard deviation `sigma`. With fewer `looks`,
    it is skewed more towards dark spots. `correlation` is the correlation between the intensities
    of neighbouring pixels, before the compression.
    """

    sigma: float
    looks: float = 4
    correlation: Correlation = 0
    assumed: str = assumed_field()

    def __post_init__(self) -> None:
        self._check(sigma={"above": 0}, looks={"above": 0})

    def __str__(self) -> str:
        return self._words("ultrasound or OCT speckle", f"sigma {short(self.sigma)}")


class UltrasoundFamily(Family[Ultrasound]):
    Model = Ultrasound
    titles: ClassVar = {"ultrasound": "Ultrasound or OCT"}
    in_image_units = ("sigma",)
    is_scan = True

    def deviation(self, u: Array) -> Array:
        return np.full_like(u, self.model.sigma)

    def scaled(self, factor: float) -> Ultrasound:
        return replace(self.model, sigma=self.model.sigma * math.sqrt(factor))

    def moments(self, typical: float, least_sigma: float, ndim: int) -> Moments:
        return Moments(self._variance_factor(ndim) * self.model.sigma**2, 0, 0, least_sigma**2)

    def for_scene(self, sample: Array, allowance: float = 1.0) -> Ultrasound:
        """With more looks, and so less skew, if the scene's edges are far above the noise.

        Speckle digs pits of any depth, so its likelihood fills in a dark gap however deep that is.
        A real scan spans few enough nepers for that not to matter.
        """
        sigma, contrast = self.model.sigma, contrast_of(sample)
        if contrast / sigma * math.sqrt(log_cumulants(self.model.looks)[0]) <= _MOST_NEPERS:
            return self.model
        looks = looks_from_log_variance(
            max((_MOST_NEPERS * sigma / contrast) ** 2, 1 / _MOST_LOOKS)
        )
        return replace(self.model, looks=looks)

    def likelihood(self, typical: float) -> Likelihood:
        looks = min(self.model.looks, _MOST_LOOKS)
        sigma = max(self.model.sigma, RESOLUTION * abs(typical))
        return _Compressed(looks, typical, math.sqrt(log_cumulants(looks)[0]) / sigma)

    def corrupt(self, clean: Array, rng: np.random.Generator) -> Array:
        model = self.model
        factor = gamma_field(clean.shape, model.looks, correlation_per_axis(model, clean.ndim), rng)
        unit = model.sigma / math.sqrt(log_cumulants(model.looks)[0])
        log = np.log(np.maximum(factor, 1e-300))
        return np.asarray(clean + unit * (log - log_mean(model.looks)))

    @classmethod
    def fit(cls, name: str, noise: PatchNoise) -> Ultrasound:
        return Ultrasound(noise.factor_on(1.0), round(noise.looks, 1), noise.correlation)

    @classmethod
    def fit_differences(cls, name: str, windows: Array) -> Ultrasound | None:
        return Ultrasound(sigma) if (sigma := difference_sigma(windows)) else None


@dataclass(frozen=True)
class _Compressed(LogGamma):
    """The result is the mean grey level, and not the logarithm of the mean intensity."""

    bias_correction_share = 1.0

    def inverse(self, w: Array) -> Array:
        return super().inverse(w) + log_mean(self.looks) / self.nepers

    def stabilised(self, scene: Array) -> Array:
        return super().stabilised(scene - log_mean(self.looks) / self.nepers)

    def skewness(self, w: Array, coarseness: Array) -> Array | float:
        return np.asarray(super().skewness(w, coarseness) + _SKEWNESS_OF_SPECKS)

    def misfit(self, data: Array, w: Array) -> tuple[Array, None]:
        """That of the grey level, since real scans are skewed more here than there."""
        return data - w - log_mean(self.looks) / self.k, None

    def deviation_slope(self, w: Array) -> Array | float:
        return 0.0
