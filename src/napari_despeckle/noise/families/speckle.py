"""Fully developed speckle: Gamma noise of mean 1 multiplies the intensity, so V(I) = I² / looks."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ..._checks import choice
from ..._types import Array
from ...numerics.stray_zeros import lift_nonpositive
from ...numerics.tv import data_term_kinds
from .. import gamma
from ..correlation import Correlation, correlation_per_axis
from ..domains import AMPLITUDE, DECIBELS, DOMAINS, INTENSITY, Domain
from ..likelihood import Blur, Likelihood, normalised
from ..moments import DARKEST, Moments
from ..patch_noise import PatchNoise
from ..random_fields import gamma_field
from ..statistics import difference_sigma, typical_value
from .base import BaseModel, Family, assumed_field, require_positive, short

#: An estimate of fewer looks is no speckle, but something else.
FEWEST_LOOKS = 0.65
# With more looks, the noise is under what float32 resolves.
_MOST_LOOKS = 1e8
# No image in decibels has a typical value further from 0, nor noise of fewer looks.
_MOST_DECIBELS, _FEWEST_LOOKS_IN_DECIBELS = 300, 0.25
# In nepers: the furthest from a typical pixel that float32 can raise e to, with room to spare.
_WIDEST_RANGE = 55
# The residual is taken of this root of the intensities' ratio, up to so many deviations.
_RESIDUAL_ROOT, _RESIDUAL_TAIL = 0.4, 5.0
# One step darkens the cube root of an intensity to no less than this share.
_DARKEST_ROOT = 0.2
# At one look, as measured on correlated speckle.
_SKEWNESS_OF_GRAINS = 0.7


@dataclass(frozen=True)
class Speckle(BaseModel):
    """Speckle, as in radar images.

    The intensity is multiplied by Gamma noise of mean 1 and variance 1/`looks`. Fewer `looks` mean
    more noise. `domain` says what the pixel values are: "intensity", its square root ("amplitude"),
    or 10 log10 of it ("db"). `correlation` is the correlation between the intensities of
    neighbouring pixels.
    """

    looks: float
    domain: str = "intensity"
    correlation: Correlation = 0
    assumed: str = assumed_field()

    def __post_init__(self) -> None:
        choice("domain", self.domain, DOMAINS)
        self._check(looks={"above": 0})

    def __str__(self) -> str:
        looks = short(self.looks, 2)
        return self._words(
            f"{DOMAINS[self.domain].word} speckle", "1 look" if looks == "1" else f"{looks} looks"
        )


class SpeckleFamily(Family[Speckle]):
    Model = Speckle
    titles: ClassVar = {
        AMPLITUDE.name: "Amplitude speckle",
        INTENSITY.name: "Intensity speckle",
        DECIBELS.name: "dB speckle",
    }
    in_image_units = ()
    has_point_targets = True

    @property
    def name(self) -> str:
        return self.model.domain

    @classmethod
    def made(cls, name: str, numbers: dict[str, Any]) -> Speckle:
        return Speckle(**numbers, domain=name)

    @property
    def domain(self) -> Domain:
        return DOMAINS[self.model.domain]

    def deviation(self, u: Array) -> Array:
        return self.domain.deviation(self.model.looks, u)

    def scaled(self, factor: float) -> Speckle:
        return replace(self.model, looks=self.model.looks / factor)

    def moments(self, typical: float, least_sigma: float, ndim: int) -> Moments:
        looks, factor, least = self.model.looks, self._variance_factor(ndim), least_sigma**2
        if self.domain.is_logarithmic:
            variance = gamma.DB_PER_NEPER**2 * gamma.log_cumulants(looks)[0]
            shift = gamma.DB_PER_NEPER * gamma.log_mean(looks)
            return Moments(factor * variance, 0, 0, least, shift=shift)
        is_root = self.domain is AMPLITUDE
        gain = gamma.root_mean(looks) if is_root else 1.0
        square = factor * (gain**-2 - 1 if is_root else 1 / looks)
        least = max(square * (DARKEST * typical) ** 2, least)
        return Moments(0, 0, square, least, gain, lowest=0.0)

    def likelihood(self, typical: float) -> Likelihood:
        looks = min(self.model.looks, _MOST_LOOKS)
        if self.domain.is_logarithmic:
            return LogGamma(looks, typical, gamma.NEPERS_PER_DB)
        return _LinearGamma(looks, abs(typical) or 1.0, self.domain.power)

    def corrupt(self, clean: Array, rng: np.random.Generator) -> Array:
        correlation = correlation_per_axis(self.model, clean.ndim)
        factor = gamma_field(clean.shape, self.model.looks, correlation, rng)
        return self.domain.scaled(clean, factor)

    @classmethod
    def fit(cls, name: str, noise: PatchNoise) -> Speckle:
        domain = DOMAINS[name]
        spread = noise.factor_on(1.0) if domain.is_logarithmic else noise.cv
        return Speckle(domain.looks_of(spread), name, noise.correlation)

    @classmethod
    def fit_differences(cls, name: str, windows: Array) -> Speckle | None:
        sigma = difference_sigma(DOMAINS[name].log_intensity(windows))
        return Speckle(gamma.looks_from_log_variance(sigma**2), name) if sigma else None

    @property
    def most_relative_sigma(self) -> float:
        """What looks rougher than speckle of about one look is the scene."""
        return math.sqrt(max(self.model.looks / FEWEST_LOOKS, 2))

    def check_given(self, sample: Array) -> None:
        if not self.domain.is_logarithmic:
            require_positive(sample, f"{self.name} speckle")
        elif abs(typical := typical_value(sample)) > _MOST_DECIBELS:
            raise ValueError(
                f"dB speckle cannot fit this image: values near {typical:.4g} are not "
                "decibels. Use the 'intensity' or 'amplitude' domain"
            )

    @classmethod
    def check_named(cls, name: str, sample: Array, model: Any) -> None:
        if not DOMAINS[name].is_logarithmic:
            require_positive(sample, f"{name} speckle")
        elif isinstance(model, Speckle) and model.looks < _FEWEST_LOOKS_IN_DECIBELS:
            raise ValueError(
                "dB speckle cannot fit this image: its noise is far stronger than the 5.6 dB of "
                "single-look speckle. If it is log-compressed to other units, set the noise to "
                "'ultrasound'"
            )


@dataclass(frozen=True)
class _Gamma(Likelihood):
    """w = log(intensity) / k about a typical pixel, with k = 1 / sqrt(looks).

    `numerics.pointwise` is imported where it is used, because it loads numba.
    """

    looks: float
    kind = data_term_kinds.GAMMA
    is_logarithmic = True
    # The Gamma likelihood keeps the mean of f / u at 1, so the mean intensity cannot be exact too.
    # This share holds the mean intensity within 3%, and that of the ratio within 7%.
    bias_correction_share = 0.72

    @property
    def k(self) -> float:
        return 1 / math.sqrt(self.looks)

    def _pilot(self, amplitudes: Array, blur: Blur) -> Array:
        """Averaged amplitudes are nearly as exact as intensities, and spread bright spots less."""
        from ...numerics.pointwise import scaled_log

        return scaled_log(blur(amplitudes), 1 / gamma.root_mean(self.looks), 2 / self.k)

    def deviation_slope(self, w: Array) -> Array | float:
        return self.k

    def residual(self, data: Array, w: Array) -> Array:
        """(r^p / E[r^p] - 1) / cv[r^p], for the ratio r of the intensities and a root p.

        That is nearly as exact as r itself, and far less skewed. Beyond what speckle can explain,
        it goes on as the logarithm, so as not to overshoot.
        """
        from ...numerics.pointwise import scaled_exp

        mean, cv = self._root_moments(_RESIDUAL_ROOT)
        excess = data - w
        held = np.minimum(excess, math.log1p(_RESIDUAL_TAIL * self.k) / self.k)
        excess -= held
        excess += scaled_exp(held, _RESIDUAL_ROOT * self.k, 1 / (mean * cv))
        return np.asarray(np.subtract(excess, 1 / cv, out=excess))

    def _root_moments(self, power: float) -> tuple[float, float]:
        """The mean of this power of unit speckle, and its coefficient of variation."""
        looks = min(self.looks, 1e4)
        log_first, log_second = (
            math.lgamma(looks + n * power) - math.lgamma(looks) - n * power * math.log(looks)
            for n in (1, 2)
        )
        cv = math.sqrt(math.expm1(log_second - 2 * log_first) * looks / self.looks)
        return math.exp(log_first * looks / self.looks), cv

    def standardised(self, data: Array, w: Array, sigma: Array | float) -> Array:
        """That of the ratio's cube root, which is Gaussian (Wilson and Hilferty, 1931).

        The root's mean is about 1 - (sigma k)² / 9, and its standard deviation sigma k / 3.
        """
        from ...numerics.pointwise import scaled_exp

        mean, cv = self._root_moments(1 / 3)
        z = scaled_exp(data - w, self.k / 3, 1 / (mean * cv))
        z += (sigma**2 - 1) * self.k / 3 - 1 / cv
        return z

    def stepped(self, w: Array, step: Array) -> Array:
        root = np.maximum(1 + self._root_moments(1 / 3)[1] * step, _DARKEST_ROOT)
        return np.asarray(w + 3 / self.k * np.log(root))

    def skewness(self, w: Array, coarseness: Array) -> Array | float:
        """The root is not skewed, but its local mean is, since bright grains are the widest."""
        return np.asarray(_SKEWNESS_OF_GRAINS * self.k * coarseness)

    def misfit(self, data: Array, w: Array) -> tuple[Array, Array | None]:
        return np.expm1(np.minimum((data - w) * self.k, 30)) / self.k, w * self.k

    def curvature(self, w: Array) -> Array | float:
        """That of the amplitude."""
        return self.deviation_slope(w) * 0.5

    def skew(self, sigma: Array | float, curvature: Array | float) -> Array | float:
        return self.k * sigma


@dataclass(frozen=True)
class _LinearGamma(_Gamma):
    """For pixels whose `power` is the intensity."""

    #: The size of a typical pixel.
    unit: float
    power: int

    def forward(self, values: Array, blur: Blur) -> tuple[Array, Array, Array]:
        from ...numerics.pointwise import bounded_power, scaled_log

        scale = 1 / self.unit
        if values.dtype != np.float32 or scale > 1e30 or values.min() <= 0:
            two_sigma_low = math.exp(-2 * self.k / self.power)
            values, scale = (
                lift_nonpositive(normalised(values, 0, self.unit), blur, two_sigma_low),
                1.0,
            )
        data = scaled_log(values, scale, self.power / self.k)
        return data, data, self._pilot(bounded_power(values, scale, is_root=self.power == 1), blur)

    def inverse(self, w: Array) -> Array:
        from ...numerics.pointwise import scaled_exp

        return scaled_exp(w, self.k / self.power, self.unit)


@dataclass(frozen=True)
class LogGamma(_Gamma):
    """For pixels that hold a logarithm of the intensity."""

    typical: float
    #: Per unit of the image.
    nepers: float

    def forward(self, values: Array, blur: Blur) -> tuple[Array, Array, Array]:
        data = normalised(values, self.typical, self.k / self.nepers, _WIDEST_RANGE / self.k)
        return data, data, self._pilot(np.exp(data * (0.5 * self.k)), blur)

    def inverse(self, w: Array) -> Array:
        return w * (self.k / self.nepers) + self.typical
