"""What a noise family must offer, and the defaults that suit additive noise."""

import math
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, field, replace
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from ..._checks import number
from ..._types import Array
from ..correlation import Correlation, smoothing_factor
from ..domains import Domain
from ..likelihood import Likelihood
from ..moments import Moments
from ..patch_noise import PatchNoise


class BaseModel:
    """Validation and wording that the public models share. They hold numbers and no more."""

    correlation: Correlation
    assumed: str
    #: A field of the additive models. Speckle's looks also say how its mean is biased.
    severity: float = 1.0

    def _check(self, **bounds: dict[str, float]) -> None:
        for name, limits in bounds.items():
            object.__setattr__(self, name, number(name, getattr(self, name), **limits))
        if "severity" in vars(self):
            object.__setattr__(self, "severity", number("severity", self.severity, above=0))
        given: Any = self.correlation
        several = isinstance(given, tuple | list) or np.ndim(given) > 0
        values = tuple(
            number("correlation", value, at_least=0, below=1)
            for value in (given if several else [given])
        )
        if not values:
            raise ValueError("correlation must be one number or one per axis, not empty")
        object.__setattr__(self, "correlation", values if several else values[0])

    def _words(self, *parts: str) -> str:
        remarks = {
            "correlated": np.any(self.correlation),
            f"severity {short(self.severity)}": self.severity != 1,
        }
        text = ", ".join([*parts, *(remark for remark, holds in remarks.items() if holds)])
        return f"{text} ({self.assumed})" if self.assumed else text


def assumed_field() -> Any:
    return field(default="", compare=False, repr=False, kw_only=True)


def severity_field() -> Any:
    return field(default=1.0, kw_only=True)


def short(value: float, digits: int = 3) -> str:
    return f"{float(f'{value:.{digits}g}'):g}"


class PaddingRule(NamedTuple):
    """Which constant regions are padding. See `numerics.padding.constant_regions`."""

    side: int
    reach: int


M = TypeVar("M", bound=BaseModel)


@dataclass(frozen=True)
class Family(ABC, Generic[M]):
    """The behaviour of one noise `model`. No code outside its family's file tests its class."""

    model: M
    Model: ClassVar[type[Any]]
    #: The names by which users ask for it, with their titles in a menu.
    titles: ClassVar[dict[str, str]]

    #: The model's numbers that grow in proportion to the image.
    in_image_units: ClassVar[tuple[str, ...]]
    #: Whether lone bright pixels are scatterers of the scene. If not, they are hot pixels.
    has_point_targets: ClassVar[bool] = False
    #: Whether it is the noise of a scanner's picture: text may be burnt in, the beam blurs every
    #: edge, and the local mean grey level is to be kept.
    is_scan: ClassVar[bool] = False

    @property
    def name(self) -> str:
        return next(iter(self.titles))

    @classmethod
    def made(cls, name: str, numbers: dict[str, Any]) -> Any:
        """The model with one of the family's names and these numbers."""
        return cls.Model(**numbers)

    # The distribution

    @property
    def is_noise_free(self) -> bool:
        return False

    @property
    def domain(self) -> Domain | None:
        """What the pixels hold, if the noise multiplies an intensity."""
        return None

    @abstractmethod
    def deviation(self, u: Array) -> Array:
        """The standard deviation of a pixel whose clean value is u."""

    @abstractmethod
    def scaled(self, factor: float) -> M:
        """The model with about this factor on its variance."""

    def in_unit(self, unit: float) -> Any:
        """The model of the image divided by `unit`."""
        numbers = asdict(self.model)  # type: ignore[call-overload]
        return self.Model(**numbers | {name: numbers[name] / unit for name in self.in_image_units})

    @abstractmethod
    def moments(self, typical: float, least_sigma: float, ndim: int) -> Moments:
        """Its bias and its variance, for an image with this `typical` value."""

    def for_scene(self, sample: Array, allowance: float = 1.0) -> M:
        """The model under which the scene of this sample is best restored.

        `allowance` is the severity that the prior allows for by itself.
        """
        if (severity := self.model.severity) == 1:
            return self.model
        severity = min(severity, max(severity / allowance, 1))
        return replace(self.scaled(severity**2), severity=1.0)  # type: ignore[type-var]

    def _variance_factor(self, ndim: int) -> float:
        """The variance of the white noise that needs as much smoothing, over this noise's."""
        return smoothing_factor(self.model, ndim) ** 2

    @abstractmethod
    def likelihood(self, typical: float) -> Likelihood:
        """Its data term. The `typical` pixel value keeps the numbers near 1 whatever the units."""

    @abstractmethod
    def corrupt(self, clean: Array, rng: np.random.Generator) -> Array:
        """A noisy, unclipped copy of a finite array."""

    # The fit

    @classmethod
    @abstractmethod
    def fit(cls, name: str, noise: PatchNoise) -> M:
        """The model whose law of variance best follows the noise of a sample's patches."""

    @classmethod
    @abstractmethod
    def fit_differences(cls, name: str, windows: Array) -> M | None:
        """White noise as large as the differences of neighbours, or None if they show none."""

    @property
    def most_relative_sigma(self) -> float:
        """How many times as strong the noise can be in a part of the plane."""
        return math.inf

    def check_given(self, sample: Array) -> None:
        """Raise ValueError if the user's model cannot have made this sample."""

    @classmethod
    def check_named(cls, name: str, sample: Array, model: Any) -> None:
        """The same for a family that the user named, and the `model` estimated for it."""

    # What counts as an outlier

    @property
    def quantum(self) -> float:
        """The step between the values that the detector can count. No outlier is smaller."""
        return 0.0

    def is_measurement(self, floor: float) -> bool:
        """Whether pixels pile up at this lowest value without having been clipped."""
        return False

    def padding_rule(self, typical: float) -> PaddingRule:
        """How large a constant region must be for the noise not to have made it."""
        return PaddingRule(side=5, reach=10)


def require_positive(sample: Array, what: str, tolerated: float = 0.25) -> None:
    """Refuse data whose negative values outweigh `tolerated` times the positive ones."""
    negative = sample < 0
    if negative.any() and -sample[negative].sum() > tolerated * sample[sample > 0].sum():
        share = np.count_nonzero(negative) / np.count_nonzero(~np.isnan(sample))
        raise ValueError(
            f"{what} needs positive values, but {share:.0%} of this image is negative. "
            "If it is in decibels, set the noise to 'db'; otherwise try 'gaussian'"
        )
