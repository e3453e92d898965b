"""Noise models by name and as plain data: for the API, recipes, the command and the widgets."""

from collections.abc import Callable
from dataclasses import MISSING, asdict, fields, replace
from typing import Any, TypeAlias

from .._checks import choice
from .domains import AMPLITUDE, DOMAINS
from .families import (
    BY_NAME,
    FAMILIES,
    Gaussian,
    Mixed,
    NoiseModel,
    Poisson,
    Speckle,
    Ultrasound,
    family_of,
)

# Pickles of earlier releases look for the models in this module.
__all__ = ["Gaussian", "Mixed", "NoiseModel", "Poisson", "Speckle", "Ultrasound"]

#: A noise model, or the name of a family whose numbers are to be estimated.
NoiseSpec: TypeAlias = NoiseModel | str

#: The names that leave the family or its domain to the estimate, with their titles in a menu.
VAGUE = {"auto": "Auto", "speckle": "Speckle (any domain)"}
#: All that `noise` may name.
NAMES = VAGUE | {name: family.titles[name] for name, family in BY_NAME.items()}

#: name: (label, meaning)
MODEL_NUMBERS = {
    "looks": (
        "Looks",
        "The equivalent number of looks: how many independent speckle patterns were averaged. "
        "Fewer looks mean more noise.",
    ),
    "gain": ("Gain", "How much one photon adds to a pixel's value."),
    "sigma": ("Sigma", "The standard deviation of the additive noise, in the image's units."),
    "cv": ("Relative sigma", "The multiplicative noise's standard deviation: 0.2 is 20%."),
    "offset": ("Offset", "The value of a pixel that received no light."),
    "correlation": (
        "Correlation",
        "How alike the noise of neighbouring pixels is, from 0 to just under 1. Give one number, "
        "or one per axis.",
    ),
    "severity": (
        "Severity",
        "The noise is removed as if it were this many times as strong. 1 is usual.",
    ),
}


def check_spec(spec: Any, is_complex: bool, name: str = "noise") -> NoiseSpec:
    """A valid specification. Complex pixels are read as amplitudes, so their speckle is too."""
    if isinstance(spec, str) and spec in NAMES:
        return AMPLITUDE.name if is_complex and spec in (*VAGUE, *DOMAINS) else spec
    if isinstance(spec, NoiseModel):
        if is_complex and isinstance(spec, Speckle):
            return replace(spec, domain=AMPLITUDE.name)
        return spec
    raise (ValueError if isinstance(spec, str) else TypeError)(
        f"{name} must be one of {', '.join(map(repr, NAMES))}, a noise model such as "
        f"Speckle(looks=4), or one model per channel, not {spec!r}"
    )


def name_of(noise: NoiseSpec) -> str:
    return noise if isinstance(noise, str) else family_of(noise).name


def numbers_of(name: str) -> dict[str, bool]:
    """The numbers of a family's model, and whether each must be given."""
    described = fields(BY_NAME[name].Model)
    return {one.name: one.default is MISSING for one in described if one.name in MODEL_NUMBERS}


def model_from(family: str, numbers: dict[str, Any], spell: Callable[[str], str]) -> NoiseModel:
    """The model of a named family. `spell` gives the name by which the user knows a number."""
    wanted = numbers_of(family)
    if stray := [name for name in numbers if name not in wanted]:
        raise ValueError(f"{spell(stray[0])} does not apply to {family} noise: leave it out")
    if missing := [name for name in wanted if wanted[name] and name not in numbers]:
        raise ValueError(f"{spell(missing[0])} is missing: {family} noise needs it")
    model: NoiseModel = BY_NAME[family].made(family, numbers)
    return model


def encode_noise(noise: NoiseSpec) -> Any:
    """The noise as plain data, for a recipe."""
    if isinstance(noise, str):
        return noise
    numbers = {name: value for name, value in asdict(noise).items() if name != "assumed"}
    if noise.severity == 1:
        numbers.pop("severity", None)
    return {"model": type(noise).__name__, **numbers}


def decode_noise(noise: Any) -> Any:
    if not isinstance(noise, dict):
        return noise
    kinds = {family.Model.__name__: family.Model for family in FAMILIES}
    kind = kinds[choice("noise model", noise.get("model"), kinds)]
    return kind(**{name: value for name, value in noise.items() if name != "model"})
