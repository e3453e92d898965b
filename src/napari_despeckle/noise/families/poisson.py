"""Photon noise with read noise: V(u) = gain (u - offset) + sigma²."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ..._types import Array
from ...numerics.stray_zeros import lift_dead_pixels
from ...numerics.tv import data_term_kinds
from ..correlation import Correlation, correlation_per_axis
from ..likelihood import Blur, Likelihood, normalised
from ..moments import Moments
from ..patch_noise import LAW, PatchNoise
from ..random_fields import correlated, gaussian_field
from ..statistics import difference_sigma, quantiles
from .base import (
    BaseModel,
    Family,
    PaddingRule,
    assumed_field,
    require_positive,
    severity_field,
    short,
)
from .gaussian import GaussianLikelihood

# In photons. Beyond this read noise, the variance changes too little for float32 to follow.
_MOST_READ_NOISE = 2000
# In photons: the least deviation of a pixel, in the likelihood and in the moments.
_LEAST_DEVIATION, _LEAST_MOMENT = 0.3, 0.5
# In photons. Under this typical count, zeros form wide and connected gaps that are data.
_BRIGHT = 8
# Read noise makes dark pixels negative, so they may weigh this much beside the positive ones.
_MOST_NEGATIVE = 0.8


@dataclass(frozen=True)
class Poisson(BaseModel):
    """Photon (shot) noise with read noise, as from a camera or a microscope's detector.

    At a pixel whose true value is u, the variance is ``gain * (u - offset) + sigma**2``. `gain` is
    how much one photon adds to a pixel's value, `offset` is the value of a pixel without light, and
    `sigma` is the standard deviation of the read noise.
    """

    gain: float
    sigma: float = 0
    offset: float = 0
    correlation: Correlation = 0
    severity: float = severity_field()
    assumed: str = assumed_field()

    def __post_init__(self) -> None:
        self._check(gain={"above": 0}, sigma={"at_least": 0}, offset={})

    def __str__(self) -> str:
        extras = {"read noise": self.sigma, "offset": self.offset}
        return self._words(
            "Poisson noise",
            f"gain {short(self.gain)}",
            *(f"{name} {short(value)}" for name, value in extras.items() if value),
        )


def _with_variance(gain: float, constant: float, correlation: Correlation) -> Poisson:
    """The model of variance ``gain * u + constant``.

    Read noise and offset shift the same line, so one of them stands for both.
    """
    return Poisson(gain, math.sqrt(max(constant, 0)), max(-constant / gain, 0), correlation)


class PoissonFamily(Family[Poisson]):
    Model = Poisson
    titles: ClassVar = {"poisson": "Poisson (photons)"}
    in_image_units = ("gain", "sigma", "offset")

    @property
    def _constant(self) -> float:
        """The variance at u = 0."""
        return self.model.sigma**2 - self.model.gain * self.model.offset

    def deviation(self, u: Array) -> Array:
        model = self.model
        return np.asarray(np.sqrt(np.maximum(model.gain * (u - model.offset), 0) + model.sigma**2))

    def scaled(self, factor: float) -> Poisson:
        model = self.model
        return replace(model, gain=model.gain * factor, sigma=model.sigma * math.sqrt(factor))

    def moments(self, typical: float, least_sigma: float, ndim: int) -> Moments:
        model, factor = self.model, self._variance_factor(ndim)
        least = max(factor * max(model.sigma, _LEAST_MOMENT * model.gain) ** 2, least_sigma**2)
        return Moments(factor * self._constant, factor * model.gain, 0, least, lowest=model.offset)

    def likelihood(self, typical: float) -> Likelihood:
        model = self.model
        if model.sigma >= _MOST_READ_NOISE * model.gain:
            return GaussianLikelihood.of(model.sigma, typical)
        return _ShiftedPoisson(model.gain, model.sigma / model.gain, model.offset)

    def corrupt(self, clean: Array, rng: np.random.Generator) -> Array:
        model, correlation = self.model, correlation_per_axis(self.model, clean.ndim)
        read_noise = model.sigma * gaussian_field(clean.shape, correlation, rng)
        photons = np.maximum(clean.astype(float) - model.offset, 0) / model.gain
        if photons.max() > 1e18:
            raise ValueError(
                f"gain {model.gain:g} is too small: a pixel would count over 1e18 photons"
            )
        counts = rng.poisson(photons)
        if any(correlation):
            counts = photons + correlated(counts - photons, correlation)
        return np.asarray(model.gain * counts + np.minimum(clean, model.offset) + read_noise)

    @classmethod
    def fit(cls, name: str, noise: PatchNoise) -> Poisson:
        """No count is negative, so pixels under the zero of the variance's line show read noise.

        It is taken to be as large as their depth, and at most all the noise of the dark patches.
        The offset rises by sigma² / gain, which leaves the line as it is.

        The model's variance stops falling at its offset. So a background that lies well under 0
        becomes the offset.
        """
        line = cls._fit_line(noise)
        zero = line.offset - line.sigma**2 / line.gain
        dark = quantiles(noise.mean, LAW.dark_quantile)[0]
        of_dark = math.sqrt(line.gain * max(dark - zero, 0))
        if line.sigma and dark < -of_dark:
            return replace(line, sigma=of_dark, offset=max(dark, zero))
        sigma = min(zero - noise.low, of_dark)
        if sigma <= max(line.sigma, _LEAST_DEVIATION * line.gain):
            return line
        return replace(line, sigma=sigma, offset=zero + sigma**2 / line.gain)

    @classmethod
    def _fit_line(cls, noise: PatchNoise) -> Poisson:
        """The variance is gain * (u - zero). Its zero is found by search."""
        if noise.is_impulsive and (line := noise.regression())[0] > 0:
            return _with_variance(*line, noise.correlation)
        if noise.has_one_brightness:
            # That says nothing of the law's slope, but the skewness is gain / deviation.
            deviation = noise.factor_on(1.0)
            gain = max(noise.mean_skewness, LAW.least_skewness) * deviation
            return _with_variance(gain, deviation**2 - gain * noise.mean.mean(), noise.correlation)
        dark, bright = quantiles(noise.mean, LAW.dark_quantile, LAW.bright_quantile)
        span, above = (
            bright - dark + math.exp(noise.log_sigma.min()),
            np.maximum(noise.mean - dark, 0),
        )
        depth = span * noise.best_shape(lambda shape: np.sqrt(above + span * shape))
        gain, zero = noise.factor_on(np.sqrt(above + depth)) ** 2, dark - depth
        return Poisson(gain, math.sqrt(max(-gain * zero, 0)), max(zero, 0), noise.correlation)

    @classmethod
    def fit_differences(cls, name: str, windows: Array) -> Poisson | None:
        sigma = difference_sigma(windows)
        return Poisson(sigma**2 / float(np.nanmean(np.abs(windows)))) if sigma else None

    def check_given(self, sample: Array) -> None:
        model, data = self.model, sample[~np.isnan(sample) & (sample != 0)]
        if data.size and np.quantile(data, 0.9) < model.offset - model.sigma - 0.1 * model.gain:
            raise ValueError(
                f"Poisson noise with offset {model.offset:g} cannot fit this image: over 90% of "
                "its values are negative once the offset is subtracted. Lower the offset"
            )

    @classmethod
    def check_named(cls, name: str, sample: Array, model: Any) -> None:
        require_positive(sample, "Poisson noise", _MOST_NEGATIVE)

    @property
    def quantum(self) -> float:
        return self.model.gain

    def is_measurement(self, floor: float) -> bool:
        """A count of no photons is one."""
        return floor <= self.model.offset + self.model.gain / 2

    def padding_rule(self, typical: float) -> PaddingRule:
        is_bright = typical - self.model.offset > _BRIGHT * self.model.gain
        return PaddingRule(side=15, reach=30 if is_bright else 0)


@dataclass(frozen=True)
class _ShiftedPoisson(Likelihood):
    """Counts n, shifted by the read noise's variance so that their variance equals their mean.

    w = 2 sqrt(n), and its tangent under n = k².
    """

    gain: float
    #: In photons.
    read_noise: float
    offset: float
    kind = data_term_kinds.POISSON

    @property
    def k(self) -> float:
        return max(self.read_noise, _LEAST_DEVIATION)

    @property
    def _origin(self) -> float:
        return self.offset - self.gain * self.read_noise**2

    def data(self, values: Array, blur: Blur) -> Array:
        values = lift_dead_pixels(values, (self.gain * self.k) ** 2, linear=self.gain)
        return normalised(values, self._origin, self.gain)

    def forward(self, values: Array, blur: Blur) -> tuple[Array, Array, Array]:
        from .poisson_kernels import stabilised  # numba is slow to import

        data = self.data(values, blur)
        noisy, pilot = (stabilised(one, self.k) for one in (data, blur(data)))
        return data, noisy, pilot

    def inverse(self, w: Array) -> Array:
        from .poisson_kernels import counts_of

        image = counts_of(w, self.k)
        image *= self.gain
        image += self._origin
        return image

    def deviation_slope(self, w: Array) -> Array | float:
        from .poisson_kernels import deviation_slope

        return deviation_slope(w, self.k)

    def residual(self, data: Array, w: Array) -> Array:
        from .poisson_kernels import residual

        return residual(data, w, self.k)

    def misfit(self, data: Array, w: Array) -> tuple[Array, Array]:
        from .poisson_kernels import log_deviation

        return self.residual(data, w), log_deviation(w, self.k)

    def stepped(self, w: Array, step: Array) -> Array:
        """The step is taken in counts, so that it adds just the photons that were missing."""
        from .poisson_kernels import stepped

        return stepped(w, step, self.k)

    def skewness(self, w: Array, coarseness: Array) -> Array | float:
        return np.asarray(1 / np.maximum(0.5 * w, self.k))

    def blurred_residual(self, residual: Array, w: Array, blur: Blur) -> Array:
        """The blur is of counts, so that no photon is lost."""
        deviation = np.maximum(w, 2 * self.k)
        usual = blur(deviation)
        deviation *= residual
        return np.asarray(
            np.divide(blur(deviation), np.maximum(usual, self.k, out=usual), out=usual)
        )

    def skew(self, sigma: Array | float, curvature: Array | float) -> Array | float:
        return -2 * curvature
