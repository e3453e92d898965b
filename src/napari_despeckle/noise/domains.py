"""The domains of a speckled image: its pixels hold intensities, amplitudes or decibels."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._types import Array
from . import gamma


@dataclass(frozen=True)
class Domain(ABC):
    #: As the API spells it, as a sentence does, and as a menu does.
    name: str
    word: str
    title: str
    #: The intensity is this power of a pixel. Of a logarithmic one, it is that of 10^(pixel / 10).
    power: int = 1
    is_logarithmic: ClassVar[bool]

    @abstractmethod
    def to_intensity(self, values: Array) -> Array: ...

    @abstractmethod
    def from_intensity(self, intensity: Array) -> Array: ...

    @abstractmethod
    def to_amplitude(self, values: Array) -> Array: ...

    @abstractmethod
    def scaled(self, values: Array | float, factor: Array) -> Array:
        """The pixels whose intensity is `factor` times that of these."""

    @abstractmethod
    def log_intensity(self, values: Array) -> Array:
        """The natural logarithm of the intensity, and NaN where there is none."""

    @abstractmethod
    def deviation(self, looks: float, u: Array) -> Array:
        """The standard deviation of a speckled pixel whose clean value is u."""

    @abstractmethod
    def looks_of(self, spread: float) -> float:
        """The looks of speckle of this deviation: in decibels, or else over the pixels' mean."""

    @property
    def is_signed(self) -> bool:
        """Whether a pixel can show a negative intensity, as subtracting thermal noise leaves."""
        return False


class _Linear(Domain):
    is_logarithmic = False

    def log_intensity(self, values: Array) -> Array:
        return np.asarray(np.log(np.where(values > 0, values, np.nan)) * self.power)

    def scaled(self, values: Array | float, factor: Array) -> Array:
        return np.asarray(values * self.from_intensity(factor))


class _Intensity(_Linear):
    is_signed = True

    def to_intensity(self, values: Array) -> Array:
        return values

    def from_intensity(self, intensity: Array) -> Array:
        return intensity

    def to_amplitude(self, values: Array) -> Array:
        return np.asarray(np.sqrt(np.maximum(values, 0)))

    def deviation(self, looks: float, u: Array) -> Array:
        return np.asarray(math.sqrt(1 / looks) * np.abs(u))

    def looks_of(self, spread: float) -> float:
        return spread**-2


class _Amplitude(_Linear):
    def to_intensity(self, values: Array) -> Array:
        return values**2

    def from_intensity(self, intensity: Array) -> Array:
        return np.asarray(np.sqrt(intensity))

    def to_amplitude(self, values: Array) -> Array:
        return values

    def deviation(self, looks: float, u: Array) -> Array:
        return np.asarray(math.sqrt(1 - gamma.root_mean(looks) ** 2) * np.abs(u))

    def looks_of(self, spread: float) -> float:
        return gamma.looks_from_amplitude(spread)


class _Decibels(Domain):
    """Values are bounded before they are raised to a power, so that none overflows."""

    is_logarithmic = True

    def to_intensity(self, values: Array) -> Array:
        return np.asarray(10 ** (np.minimum(values, 1000) / 10))

    def from_intensity(self, intensity: Array) -> Array:
        return np.asarray(10 * np.log10(intensity))

    def to_amplitude(self, values: Array) -> Array:
        return np.asarray(np.exp(values.clip(-600, 600) * (np.log(10) / 20)))

    def scaled(self, values: Array | float, factor: Array) -> Array:
        return np.asarray(values + self.from_intensity(np.maximum(factor, 1e-300)))

    def log_intensity(self, values: Array) -> Array:
        return values * math.log(10) / 10

    def deviation(self, looks: float, u: Array) -> Array:
        return np.full_like(u, gamma.DB_PER_NEPER * math.sqrt(gamma.log_cumulants(looks)[0]))

    def looks_of(self, spread: float) -> float:
        return gamma.looks_from_log_variance((spread * math.log(10) / 10) ** 2)


INTENSITY: Domain = _Intensity("intensity", "intensity", "Intensity")
AMPLITUDE: Domain = _Amplitude("amplitude", "amplitude", "Amplitude", power=2)
DECIBELS: Domain = _Decibels("db", "dB", "Decibels")
DOMAINS = {one.name: one for one in (INTENSITY, AMPLITUDE, DECIBELS)}
