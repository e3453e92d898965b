"""Any noise model as a bias and a variance, for methods that stay in the image's own domain."""

import math
from dataclasses import dataclass

import numpy as np

from .._types import Array
from .gamma import DB_PER_NEPER, log_cumulants, log_mean, root_mean
from .models import Gaussian, Mixed, NoiseModel, Poisson, Ultrasound, coarseness_of


@dataclass(frozen=True)
class Moments:
    """A noisy pixel has mean ``gain * u + shift``. Once that is undone, it counts as white noise
    of variance ``constant + linear * u + square * u**2``, but no less than `least`."""

    constant: float
    linear: float
    square: float
    least: float
    gain: float = 1.0
    shift: float = 0.0
    #: The lowest value that the clean image can have.
    lowest: float = -math.inf

    def unbiased(self, values: Array) -> Array:
        return np.asarray((values - self.shift) / self.gain)

    def variance(self, u: Array) -> Array:
        u = np.maximum(np.asarray(u, float), self.lowest)
        return np.asarray(
            np.maximum(self.constant + (self.linear + self.square * u) * u, self.least)
        )


def moments_of(model: NoiseModel, level: float, least_sigma: float, ndim: int) -> Moments:
    """`level` is a typical pixel value."""
    more, least = coarseness_of(model, ndim) ** 2, least_sigma**2
    if isinstance(model, Gaussian | Ultrasound):
        return Moments(more * model.sigma**2, 0, 0, least)
    if isinstance(model, Poisson):
        constant = model.sigma**2 - model.gain * model.offset
        least = max(more * max(model.sigma, 0.5 * model.gain) ** 2, least)
        return Moments(more * constant, more * model.gain, 0, least, lowest=min(model.offset, 0))
    if isinstance(model, Mixed):
        least = max(more * (0.03 * model.cv * level) ** 2, least)
        return Moments(more * model.sigma**2, 0, more * model.cv**2, least)
    if model.domain == "db":
        db = DB_PER_NEPER
        variance = db**2 * log_cumulants(model.looks)[0]
        return Moments(more * variance, 0, 0, least, shift=db * log_mean(model.looks))
    gain = root_mean(model.looks) if model.domain == "amplitude" else 1.0
    square = more * (gain**-2 - 1 if model.domain == "amplitude" else 1 / model.looks)
    return Moments(0, 0, square, max(square * (0.03 * level) ** 2, least), gain, lowest=0.0)


def deviation_of(model: NoiseModel, u: Array) -> Array:
    """The standard deviation of a pixel whose clean value is u."""
    if isinstance(model, Gaussian | Ultrasound):
        return np.full_like(u, model.sigma)
    if isinstance(model, Poisson):
        return np.asarray(np.sqrt(np.maximum(model.gain * (u - model.offset), 0) + model.sigma**2))
    if isinstance(model, Mixed):
        return np.asarray(np.hypot(model.sigma, model.cv * u))
    if model.domain == "db":
        return np.full_like(u, DB_PER_NEPER * math.sqrt(log_cumulants(model.looks)[0]))
    share = 1 - root_mean(model.looks) ** 2 if model.domain == "amplitude" else 1 / model.looks
    return np.asarray(math.sqrt(share) * np.abs(u))
