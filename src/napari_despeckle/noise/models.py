"""The noise models, in the image's own units."""

from collections.abc import Callable, Sequence
from dataclasses import MISSING, asdict, dataclass, field, fields
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from .._checks import choice, number

Correlation: TypeAlias = float | tuple[float, ...]

DOMAINS = ("intensity", "amplitude", "db")
FAMILIES = ("auto", "gaussian", "speckle", *DOMAINS, "poisson", "mixed", "ultrasound")


class _Model:
    """Validation and wording that the models share."""

    correlation: Correlation
    assumed: str

    def _check(self, **bounds: dict[str, float]) -> None:
        for name, limits in bounds.items():
            object.__setattr__(self, name, number(name, getattr(self, name), **limits))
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
        text = ", ".join([*parts, "correlated"] if np.any(self.correlation) else parts)
        return f"{text} ({self.assumed})" if self.assumed else text


def _assumed() -> Any:
    return field(default="", compare=False, repr=False, kw_only=True)


@dataclass(frozen=True)
class Gaussian(_Model):
    """Additive Gaussian noise of standard deviation `sigma`.

    In every model, `correlation` is that of neighbouring pixels, one number or one per axis, and
    `assumed` is what `estimate_noise` took for granted because the data could not tell.
    ``str(model)`` describes it in plain words.
    """

    sigma: float
    correlation: Correlation = 0
    assumed: str = _assumed()

    def __post_init__(self) -> None:
        self._check(sigma={"at_least": 0})

    def __str__(self) -> str:
        if not self.sigma:
            return self._words("no noise")
        return self._words("Gaussian noise", f"sigma {_short(self.sigma)}")


@dataclass(frozen=True)
class Speckle(_Model):
    """Unit-mean Gamma noise of variance 1/`looks` that multiplies the intensity.

    `domain` says what the pixels hold: "intensity", its square root ("amplitude"), or
    10 log10 of it ("db"). `correlation` is that of neighbouring intensities.
    """

    looks: float
    domain: str = "intensity"
    correlation: Correlation = 0
    assumed: str = _assumed()

    def __post_init__(self) -> None:
        choice("domain", self.domain, DOMAINS)
        self._check(looks={"above": 0})

    def __str__(self) -> str:
        looks = _short(self.looks, 2)
        return self._words(
            f"{'dB' if self.domain == 'db' else self.domain} speckle",
            "1 look" if looks == "1" else f"{looks} looks",
        )


@dataclass(frozen=True)
class Poisson(_Model):
    """Photon noise with read noise: variance = gain * (u - offset) + sigma**2."""

    gain: float
    sigma: float = 0
    offset: float = 0
    correlation: Correlation = 0
    assumed: str = _assumed()

    def __post_init__(self) -> None:
        self._check(gain={"above": 0}, sigma={"at_least": 0}, offset={})

    def __str__(self) -> str:
        extras = {"read noise": self.sigma, "offset": self.offset}
        return self._words(
            "Poisson noise",
            f"gain {_short(self.gain)}",
            *(f"{name} {_short(value)}" for name, value in extras.items() if value),
        )


@dataclass(frozen=True)
class Mixed(_Model):
    """Additive and multiplicative Gaussian noise: variance = sigma**2 + (cv * u)**2."""

    sigma: float
    cv: float
    correlation: Correlation = 0
    assumed: str = _assumed()

    def __post_init__(self) -> None:
        self._check(sigma={"at_least": 0}, cv={"at_least": 0})

    def __str__(self) -> str:
        return self._words(
            "mixed noise",
            f"sigma {_short(self.sigma)} and {_short(100 * self.cv, 2)}% of the signal",
        )


@dataclass(frozen=True)
class Ultrasound(_Model):
    """Speckle after log compression to any unit, as in B-mode ultrasound and OCT pictures.

    It adds to the grey level, with mean 0 and standard deviation `sigma`. The fewer the `looks`,
    the more it is skewed towards dark pits. `correlation` is that of intensities, before
    compression.
    """

    sigma: float
    looks: float = 4
    correlation: Correlation = 0
    assumed: str = _assumed()

    def __post_init__(self) -> None:
        self._check(sigma={"above": 0}, looks={"above": 0})

    def __str__(self) -> str:
        return self._words("ultrasound or OCT speckle", f"sigma {_short(self.sigma)}")


NoiseModel: TypeAlias = Gaussian | Speckle | Poisson | Mixed | Ultrasound
_CLASSES: dict[str, Any] = {
    **dict.fromkeys(DOMAINS, Speckle),
    "gaussian": Gaussian,
    "poisson": Poisson,
    "mixed": Mixed,
    "ultrasound": Ultrasound,
}


#: name: (label, meaning)
MODEL_NUMBERS = {
    "looks": ("Looks", "The equivalent number of looks. Fewer is noisier."),
    "gain": ("Gain", "Image units per photon."),
    "sigma": ("Sigma", "The standard deviation of the additive noise, in the image's units."),
    "cv": ("Relative sigma", "The multiplicative noise's standard deviation: 0.2 is 20%."),
    "offset": ("Offset", "The value of a pixel that received no light."),
    "correlation": (
        "Correlation",
        "Of neighbouring pixels, from 0 to under 1. Give one number, or one per axis.",
    ),
}


def family_of(model: NoiseModel) -> str:
    return model.domain if isinstance(model, Speckle) else type(model).__name__.lower()


def numbers_of(family: str) -> dict[str, bool]:
    """The numbers of a family's model, and whether each must be given."""
    described = fields(_CLASSES[family])
    return {one.name: one.default is MISSING for one in described if one.name in MODEL_NUMBERS}


def model_from(family: str, numbers: dict[str, Any], spell: Callable[[str], str]) -> NoiseModel:
    """`spell` gives the name by which the user knows a number."""
    wanted = numbers_of(family)
    if stray := [name for name in numbers if name not in wanted]:
        raise ValueError(f"{spell(stray[0])} does not apply to {family} noise")
    if missing := [name for name in wanted if wanted[name] and name not in numbers]:
        raise ValueError(f"{spell(missing[0])} is missing: {family} noise needs it")
    model: NoiseModel = _CLASSES[family](
        **numbers, **{"domain": family} if family in DOMAINS else {}
    )
    return model


def _short(value: float, digits: int = 3) -> str:
    return f"{float(f'{value:.{digits}g}'):g}"


def correlation_per_axis(model: NoiseModel, ndim: int) -> tuple[float, ...]:
    if not isinstance(model.correlation, tuple):
        return (model.correlation,) * ndim
    if len(model.correlation) != ndim:
        raise ValueError(
            f"correlation must be one number or one per spatial axis ({ndim}), "
            f"not {model.correlation}"
        )
    return model.correlation


@lru_cache(64)
def grain_of(correlation: tuple[float, ...]) -> float:
    """The side, in pixels, of the square that holds one independent sample of the noise."""
    lags = np.arange(1, 30) ** 2
    widths = [1 + 2 * float(np.sum(value**lags)) for value in correlation]
    return float(np.prod(widths) ** (1 / len(widths)))


def coarseness_of(model: NoiseModel, ndim: int = 2) -> float:
    """How much more smoothing correlated noise needs than white noise of its variance."""
    return float(grain_of(correlation_per_axis(model, ndim)) ** (0.375 * ndim))


def tidy_correlation(measured: Sequence[float]) -> Correlation:
    """Measured correlations to two decimals, as one number if the axes hardly differ."""
    if max(measured) - min(measured) < 0.05:
        return round(sum(measured) / len(measured), 2)
    return tuple(round(value, 2) for value in measured)


def is_noise_free(model: NoiseModel) -> bool:
    if isinstance(model, Mixed):
        return not (model.sigma or model.cv)
    return isinstance(model, Gaussian) and not model.sigma


def encode_noise(noise: NoiseModel | str) -> Any:
    """As plain data, for a recipe."""
    if isinstance(noise, str):
        return noise
    numbers = {name: value for name, value in asdict(noise).items() if name != "assumed"}
    return {"model": type(noise).__name__, **numbers}


def decode_noise(noise: Any) -> Any:
    if not isinstance(noise, dict):
        return noise
    kinds = {kind.__name__: kind for kind in _CLASSES.values()}
    kind = kinds[choice("noise model", noise.get("model"), kinds)]
    return kind(**{name: value for name, value in noise.items() if name != "model"})
