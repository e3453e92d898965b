"""Each noise model as a data term of the primal-dual kernel, and the way to and from its variable.

The kernel works on w, in which the noise has unit variance. See `numerics.tv.data_terms`.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._types import Array
from ..noise.gamma import NEPERS_PER_DB, log_cumulants, log_mean, root_mean
from ..noise.models import Gaussian, Mixed, NoiseModel, Poisson, Speckle, Ultrasound
from ..numerics.smoothing import Blur
from ..numerics.stray_zeros import lift_dead_pixels, lift_nonpositive
from ..numerics.tv import data_terms
from .likelihood_kernels import bounded_power, scaled_exp, scaled_log

# No noise is taken as smaller than this share of the signal, which float32 could not resolve.
_RESOLUTION = 1e-6
_ROOT, _TAIL = 0.4, 5.0


class Likelihood(Protocol):
    @property
    def kind(self) -> int: ...

    @property
    def k(self) -> float: ...

    def forward(self, values: Array, blur: Blur) -> tuple[Array, Array, Array]:
        """The kernel's data array, the image as w, and a blurred pilot estimate of w."""

    def inverse(self, w: Array) -> Array:
        """w in the image's units."""

    def spread_slope(self, w: Array) -> Array | float:
        """d sqrt(V) / du: how fast the noise grows with the signal."""

    def residual(self, data: Array, w: Array) -> Array:
        """What the data add to an estimate w: if w is right, noise of mean 0 and variance 1.

        Adding it to w is a step of Fisher scoring. The sum is a measurement of w whose bias is of
        second order in the error of w.
        """

    def misfit(self, data: Array, w: Array) -> tuple[Array, Array]:
        """(f - u) / sqrt(V), with f and u as intensities, and the logarithm of sqrt(V)."""


def likelihood_of(noise: NoiseModel, level: float) -> Likelihood:
    """`level` is a typical pixel value, which keeps the numbers near 1 whatever the units."""
    least = _RESOLUTION * abs(level)
    if isinstance(noise, Speckle):
        return _Gamma(min(noise.looks, 1e8), noise.domain, level)
    if isinstance(noise, Ultrasound):
        looks = min(noise.looks, 1e4)
        nepers = math.sqrt(log_cumulants(looks)[0]) / max(noise.sigma, least)
        return _Compressed(looks, "db", level, nepers)
    if isinstance(noise, Poisson) and noise.sigma < 2000 * noise.gain:
        return _Poisson(noise.gain, noise.sigma / noise.gain, noise.offset)
    if isinstance(noise, Mixed) and noise.cv > 1e-4:
        return _Mixed(max(noise.sigma, 1e-3 * noise.cv * abs(level)) or 1.0, noise.cv)
    # What is left varies its variance too little for float32 to follow.
    assert isinstance(noise, Gaussian | Poisson | Mixed)
    return _Gaussian(max(noise.sigma, least) or 1.0, level)


def _scaled(values: Array, origin: float, unit: float, most: float = 1e12) -> Array:
    """(values - origin) / unit in float32, bounded so that its square stays finite."""
    with np.errstate(over="ignore"):
        scaled = ((values - origin if origin else values) / unit).astype(np.float32, copy=False)
    return np.clip(scaled, -most, most, out=scaled)


@dataclass(frozen=True)
class _Gaussian:
    sigma: float
    level: float
    kind = data_terms.GAUSSIAN
    k = 1.0

    def forward(self, values: Array, blur: Blur) -> tuple[Array, Array, Array]:
        data = _scaled(lift_dead_pixels(values, self.sigma**2), self.level, self.sigma)
        return data, data, blur(data)

    def inverse(self, w: Array) -> Array:
        return w * self.sigma + self.level

    def spread_slope(self, w: Array) -> Array | float:
        return 0.0

    def residual(self, data: Array, w: Array) -> Array:
        return np.asarray(data - w)

    def misfit(self, data: Array, w: Array) -> tuple[Array, Array]:
        return data - w, np.zeros_like(w)


@dataclass(frozen=True)
class _Gamma:
    looks: float
    domain: str
    level: float
    #: Per unit of a logarithmic image.
    nepers: float = NEPERS_PER_DB
    kind = data_terms.GAMMA

    @property
    def k(self) -> float:
        return 1 / math.sqrt(self.looks)

    @property
    def _power(self) -> int:
        return 2 if self.domain == "amplitude" else 1

    @property
    def _unit(self) -> float:
        return abs(self.level) or 1.0

    def forward(self, values: Array, blur: Blur) -> tuple[Array, Array, Array]:
        if self.domain == "db":
            data = _scaled(values, self.level, self.k / self.nepers, 55 / self.k)
            root = np.exp(data * (0.5 * self.k))
        else:
            scale = 1 / self._unit
            if values.dtype != np.float32 or scale > 1e30 or values.min() <= 0:
                two_sigma_low = math.exp(-2 * self.k / self._power)
                values = lift_nonpositive(_scaled(values, 0, self._unit), blur, two_sigma_low)
                scale = 1.0
            data = scaled_log(values, scale, self._power / self.k)
            root = bounded_power(values, scale, is_root=self.domain == "intensity")
        # Averaged amplitudes are nearly as exact as intensities, and spread bright spots less.
        return data, data, scaled_log(blur(root), 1 / root_mean(self.looks), 2 / self.k)

    def inverse(self, w: Array) -> Array:
        if self.domain == "db":
            return w * (self.k / self.nepers) + self.level
        return scaled_exp(w, self.k / self._power, self._unit)

    def spread_slope(self, w: Array) -> Array | float:
        return self.k

    def residual(self, data: Array, w: Array) -> Array:
        """From a root of the intensities' ratio, which is nearly as exact and far less skewed.

        Beyond what speckle can explain, it goes on as the logarithm, so as not to overshoot.
        """
        power, looks = _ROOT, min(self.looks, 1e4)
        moments = [
            math.lgamma(looks + n * power) - math.lgamma(looks) - n * power * math.log(looks)
            for n in (1, 2)
        ]
        spread = math.sqrt(math.expm1(moments[1] - 2 * moments[0]) * looks / self.looks)
        excess = data - w
        held = np.minimum(excess, math.log1p(_TAIL * self.k) / self.k)
        excess -= held
        excess += scaled_exp(
            held, power * self.k, math.exp(-moments[0] * looks / self.looks) / spread
        )
        return np.asarray(np.subtract(excess, 1 / spread, out=excess))

    def misfit(self, data: Array, w: Array) -> tuple[Array, Array]:
        return np.expm1(np.minimum((data - w) * self.k, 30)) / self.k, w * self.k


@dataclass(frozen=True)
class _Compressed(_Gamma):
    """The result is the mean grey level, and not the logarithm of the mean intensity."""

    def inverse(self, w: Array) -> Array:
        return super().inverse(w) + log_mean(self.looks) / self.nepers

    def spread_slope(self, w: Array) -> Array | float:
        return 0.0


@dataclass(frozen=True)
class _Poisson:
    """Counts, shifted by the read noise's variance so that their variance equals their mean."""

    gain: float
    read_noise: float
    offset: float
    kind = data_terms.POISSON

    @property
    def k(self) -> float:
        return max(self.read_noise, 0.3)

    @property
    def _origin(self) -> float:
        return self.offset - self.gain * self.read_noise**2

    def forward(self, values: Array, blur: Blur) -> tuple[Array, Array, Array]:
        values = lift_dead_pixels(values, (self.gain * self.k) ** 2, linear=self.gain)
        data = _scaled(values, self._origin, self.gain)
        return data, self._stabilised(data), self._stabilised(blur(data))

    def _stabilised(self, counts: Array) -> Array:
        root = np.sqrt(np.maximum(counts, self.k**2))
        return np.asarray(root + counts / root)

    def inverse(self, w: Array) -> Array:
        root = np.maximum(0.5 * w, self.k)
        return np.asarray(root * (w - root) * self.gain + self._origin)

    def spread_slope(self, w: Array) -> Array | float:
        return np.asarray((w > 2 * self.k) / np.maximum(w, 2 * self.k))

    def residual(self, data: Array, w: Array) -> Array:
        root = np.maximum(0.5 * w, self.k)
        return np.asarray(data / root - (w - root))

    def misfit(self, data: Array, w: Array) -> tuple[Array, Array]:
        return self.residual(data, w), np.log(np.maximum(0.5 * w, self.k))


@dataclass(frozen=True)
class _Mixed:
    sigma: float
    k: float
    kind = data_terms.MIXED

    def forward(self, values: Array, blur: Blur) -> tuple[Array, Array, Array]:
        data = _scaled(lift_dead_pixels(values, self.sigma**2, square=self.k**2), 0, self.sigma)
        return data, np.arcsinh(self.k * data) / self.k, np.arcsinh(self.k * blur(data)) / self.k

    def inverse(self, w: Array) -> Array:
        return np.asarray(np.sinh(self.k * w) * (self.sigma / self.k))

    def spread_slope(self, w: Array) -> Array | float:
        return np.asarray(self.k * np.tanh(self.k * w))

    def residual(self, data: Array, w: Array) -> Array:
        return np.asarray((data - np.sinh(self.k * w) / self.k) / np.cosh(self.k * w))

    def misfit(self, data: Array, w: Array) -> tuple[Array, Array]:
        return self.residual(data, w), np.log(np.cosh(self.k * w))
