"""Additive Gaussian noise: V(u) = sigma²."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..._types import Array
from ...numerics.stray_zeros import lift_dead_pixels
from ...numerics.tv import data_term_kinds
from ..correlation import Correlation, correlation_per_axis
from ..likelihood import RESOLUTION, Blur, Likelihood, normalised
from ..moments import Moments
from ..patch_noise import PatchNoise
from ..random_fields import gaussian_field
from ..statistics import difference_sigma
from .base import BaseModel, Family, assumed_field, severity_field, short


@dataclass(frozen=True)
class Gaussian(BaseModel):
    """Additive Gaussian noise of standard deviation `sigma`.

    In every noise model, `correlation` says how alike the noise of neighbouring pixels is, as one
    number or one per axis. `assumed` says what `estimate_noise` had to assume because the image did
    not show it. ``str(model)`` describes the model in plain words.

    Here and in `Poisson` and `Mixed`, `denoise` removes the noise as if its standard deviation were
    `severity` times as large. An image that other programs have processed often needs that, because
    its noise has coarser blotches or more outliers than the other numbers describe.
    """

    sigma: float
    correlation: Correlation = 0
    severity: float = severity_field()
    assumed: str = assumed_field()

    def __post_init__(self) -> None:
        self._check(sigma={"at_least": 0})

    def __str__(self) -> str:
        if not self.sigma:
            return self._words("no noise")
        return self._words("Gaussian noise", f"sigma {short(self.sigma)}")


class GaussianFamily(Family[Gaussian]):
    Model = Gaussian
    titles: ClassVar = {"gaussian": "Gaussian"}
    in_image_units = ("sigma",)

    @property
    def is_noise_free(self) -> bool:
        return not self.model.sigma

    def deviation(self, u: Array) -> Array:
        return np.full_like(u, self.model.sigma)

    def scaled(self, factor: float) -> Gaussian:
        return replace(self.model, sigma=self.model.sigma * math.sqrt(factor))

    def moments(self, typical: float, least_sigma: float, ndim: int) -> Moments:
        return Moments(self._variance_factor(ndim) * self.model.sigma**2, 0, 0, least_sigma**2)

    def likelihood(self, typical: float) -> Likelihood:
        return GaussianLikelihood.of(self.model.sigma, typical)

    def corrupt(self, clean: Array, rng: np.random.Generator) -> Array:
        noise = gaussian_field(clean.shape, correlation_per_axis(self.model, clean.ndim), rng)
        return np.asarray(clean + self.model.sigma * noise)

    @classmethod
    def fit(cls, name: str, noise: PatchNoise) -> Gaussian:
        return Gaussian(noise.factor_on(1.0), noise.correlation)

    @classmethod
    def fit_differences(cls, name: str, windows: Array) -> Gaussian | None:
        return Gaussian(sigma) if (sigma := difference_sigma(windows)) else None


@dataclass(frozen=True)
class GaussianLikelihood(Likelihood):
    """w = (u - typical) / sigma."""

    sigma: float
    typical: float
    kind = data_term_kinds.GAUSSIAN
    k = 1.0

    @classmethod
    def of(cls, sigma: float, typical: float) -> "GaussianLikelihood":
        return cls(max(sigma, RESOLUTION * abs(typical)) or 1.0, typical)

    def data(self, values: Array, blur: Blur) -> Array:
        return normalised(lift_dead_pixels(values, self.sigma**2), self.typical, self.sigma)

    def forward(self, values: Array, blur: Blur) -> tuple[Array, Array, Array]:
        data = self.data(values, blur)
        return data, data, blur(data)

    def inverse(self, w: Array) -> Array:
        return w * self.sigma + self.typical

    def deviation_slope(self, w: Array) -> Array | float:
        return 0.0

    def residual(self, data: Array, w: Array) -> Array:
        return np.asarray(data - w)

    def misfit(self, data: Array, w: Array) -> tuple[Array, None]:
        return data - w, None
