"""Additive and multiplicative Gaussian noise: V(u) = sigma² + (cv u)²."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..._types import Array
from ...numerics.stray_zeros import lift_dead_pixels
from ...numerics.tv import data_term_kinds
from ..correlation import Correlation, correlation_per_axis
from ..likelihood import Blur, Likelihood, normalised
from ..moments import DARKEST, Moments
from ..patch_noise import LAW, PatchNoise
from ..random_fields import gaussian_field
from ..statistics import difference_sigma, quantiles
from .base import BaseModel, Family, assumed_field, severity_field, short
from .gaussian import GaussianLikelihood

# Under this cv, the variance changes too little for float32 to follow.
_LEAST_CV = 1e-4
# The additive part is at least this share of the multiplicative one at a typical pixel.
_LEAST_ADDITIVE = 1e-3
# In deviations: how far under 0 additive noise on a black scene takes the patches' `low`.
_DEPTH_OF_LOW = 3.2


@dataclass(frozen=True)
class Mixed(BaseModel):
    """Additive and multiplicative Gaussian noise together.

    At a pixel whose true value is u, the variance is ``sigma**2 + (cv * u)**2``. `sigma` is in the
    image's units, and `cv` is a fraction of the signal: 0.2 is 20%.
    """

    sigma: float
    cv: float
    correlation: Correlation = 0
    severity: float = severity_field()
    assumed: str = assumed_field()

    def __post_init__(self) -> None:
        self._check(sigma={"at_least": 0}, cv={"at_least": 0})

    def __str__(self) -> str:
        return self._words(
            "mixed noise",
            f"sigma {short(self.sigma)} and {short(100 * self.cv, 2)}% of the signal",
        )


class SharedDraw(Mixed):
    """``u + (sigma + cv u) eta``: both parts of the noise come from one draw."""


class MixedFamily(Family[Mixed]):
    Model = Mixed
    titles: ClassVar = {"mixed": "Mixed"}
    in_image_units = ("sigma",)

    @property
    def is_noise_free(self) -> bool:
        return not (self.model.sigma or self.model.cv)

    def deviation(self, u: Array) -> Array:
        return np.asarray(np.hypot(self.model.sigma, self.model.cv * u))

    def scaled(self, factor: float) -> Mixed:
        model, root = self.model, math.sqrt(factor)
        return replace(model, sigma=model.sigma * root, cv=model.cv * root)

    def moments(self, typical: float, least_sigma: float, ndim: int) -> Moments:
        model, factor = self.model, self._variance_factor(ndim)
        least = max(factor * (DARKEST * model.cv * typical) ** 2, least_sigma**2)
        return Moments(factor * model.sigma**2, 0, factor * model.cv**2, least)

    def likelihood(self, typical: float) -> Likelihood:
        sigma, cv = self.model.sigma, self.model.cv
        if cv <= _LEAST_CV:
            return GaussianLikelihood.of(sigma, typical)
        return _MixedLikelihood(max(sigma, _LEAST_ADDITIVE * cv * abs(typical)) or 1.0, cv)

    def corrupt(self, clean: Array, rng: np.random.Generator) -> Array:
        model = self.model
        noise = gaussian_field(clean.shape, correlation_per_axis(model, clean.ndim), rng)
        if isinstance(model, SharedDraw):
            return np.asarray(clean + (model.sigma + model.cv * clean) * noise)
        return np.asarray(clean + self.deviation(clean) * noise)

    @classmethod
    def fit(cls, name: str, noise: PatchNoise) -> Mixed:
        """The deviation is cv * hypot(corner, u). The corner, sigma / cv, is found by search.

        The likelihood takes a negative pixel for additive noise, so sigma must account for those.
        """
        bright = quantiles(np.abs(noise.mean), LAW.bright_quantile)[0] or 1.0
        corner = bright * noise.best_shape(lambda shape: np.hypot(bright * shape, noise.mean))
        cv = noise.factor_on(np.hypot(corner, noise.mean))
        return Mixed(max(cv * corner, -noise.low / _DEPTH_OF_LOW), cv, noise.correlation)

    @classmethod
    def fit_differences(cls, name: str, windows: Array) -> Mixed | None:
        return Mixed(sigma, 0) if (sigma := difference_sigma(windows)) else None


@dataclass(frozen=True)
class _MixedLikelihood(Likelihood):
    """w = asinh(k u / sigma) / k, with k = cv."""

    sigma: float
    cv: float
    kind = data_term_kinds.MIXED

    @property
    def k(self) -> float:
        return self.cv

    def data(self, values: Array, blur: Blur) -> Array:
        return normalised(lift_dead_pixels(values, self.sigma**2, square=self.k**2), 0, self.sigma)

    def forward(self, values: Array, blur: Blur) -> tuple[Array, Array, Array]:
        data = self.data(values, blur)
        return data, np.arcsinh(self.k * data) / self.k, np.arcsinh(self.k * blur(data)) / self.k

    def inverse(self, w: Array) -> Array:
        return np.asarray(np.sinh(self.k * w) * (self.sigma / self.k))

    def deviation_slope(self, w: Array) -> Array | float:
        return np.asarray(self.k * np.tanh(self.k * w))

    def residual(self, data: Array, w: Array) -> Array:
        return np.asarray((data - np.sinh(self.k * w) / self.k) / np.cosh(self.k * w))

    def stepped(self, w: Array, step: Array) -> Array:
        angle = self.k * w
        return np.asarray(np.arcsinh(np.sinh(angle) + self.k * step * np.cosh(angle)) / self.k)

    def misfit(self, data: Array, w: Array) -> tuple[Array, Array]:
        return self.residual(data, w), np.log(np.cosh(self.k * w))
