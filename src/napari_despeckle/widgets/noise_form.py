"""The controls that show the noise that was found, and let the user correct it."""

from dataclasses import MISSING, fields
from typing import Any

import numpy as np
from magicgui import widgets

from ..noise.fit import NoiseSpec
from ..noise.models import Gaussian, Mixed, NoiseModel, Poisson, Speckle
from .numbers import number_box, read_number, read_numbers
from .panel import wrapped_label

_KINDS: dict[str, tuple[str, Any]] = {
    "amplitude": ("Amplitude speckle", Speckle),
    "intensity": ("Intensity speckle", Speckle),
    "db": ("dB speckle", Speckle),
    "gaussian": ("Gaussian", Gaussian),
    "poisson": ("Poisson (photons)", Poisson),
    "mixed": ("Mixed", Mixed),
}
_NUMBERS = {
    "looks": ("Looks", "The equivalent number of looks. Fewer is noisier."),
    "gain": ("Gain", "Image units per photon."),
    "sigma": ("Sigma", "The standard deviation of the additive noise, in the image's units."),
    "cv": ("Relative sigma", "The multiplicative noise's standard deviation: 0.2 is 20%."),
    "offset": ("Offset", "The value of a pixel that received no light."),
    "correlation": (
        "Correlation",
        "Of neighbouring pixels, from 0 to under 1. Give one number, or two: down, then across.",
    ),
}


def family_of(model: NoiseModel) -> str:
    return model.domain if isinstance(model, Speckle) else type(model).__name__.lower()


class NoiseForm:
    def __init__(self) -> None:
        self.family = widgets.ComboBox(
            name="noise",
            label="Noise",
            choices=[("Auto", "auto"), *((title, name) for name, (title, _) in _KINDS.items())],
            tooltip="Auto finds the kind of noise. Choose one to have only its level estimated.",
        )
        self.found = wrapped_label("found")
        self._manual = widgets.CheckBox(
            name="manual",
            text="Set the numbers myself",
            tooltip="Your numbers then hold for every plane and channel.",
        )
        self._boxes = {name: number_box(name, *texts) for name, texts in _NUMBERS.items()}
        self._estimate: NoiseModel | None = None
        self._filled: dict[str, str] = {}
        self.family.changed.connect(self._on_family_changed)
        self._manual.changed.connect(self._on_manual_changed)
        self._show_boxes()

    @property
    def controls(self) -> list[widgets.Widget]:
        return [self.family, self.found, self._manual, *self._boxes.values()]

    def value(self) -> NoiseSpec:
        family: str = self.family.value
        if not self._manual.value:
            return family
        kind = _KINDS[family][1]
        numbers: dict[str, Any] = {"domain": family} if kind is Speckle else {}
        for field in fields(kind):
            if field.name == "correlation":
                typed = read_numbers(self._boxes[field.name]) or [0.0]
                numbers[field.name] = typed[0] if len(typed) == 1 else tuple(typed)
            elif (box := self._boxes.get(field.name)) is not None:
                if (number := read_number(box)) is not None:
                    numbers[field.name] = number
                elif field.default is MISSING:
                    raise ValueError(f"{box.label} is empty: type a number")
        model: NoiseModel = kind(**numbers)
        return model

    def show_estimates(self, models: list[NoiseModel]) -> None:
        """One model, or one each for red, green and blue."""
        lines = [str(model) for model in models]
        if len(set(lines)) > 1:
            lines = [f"{colour}: {line}" for colour, line in zip("RGB", lines, strict=True)]
        self.found.value = "Found: " + "\n".join(dict.fromkeys(lines))
        self._estimate = models[len(models) // 2]
        for name, box in self._boxes.items():
            if hasattr(self._estimate, name) and not (self._manual.value and self._is_own(box)):
                box.value = " ".join(
                    f"{v:.4g}" for v in np.atleast_1d(getattr(self._estimate, name))
                )
                self._filled[name] = box.value

    def _is_own(self, box: widgets.LineEdit) -> bool:
        """Whether the user has typed over what the last estimate put there."""
        return box.value != self._filled.get(box.name, "")

    def _on_family_changed(self) -> None:
        if self.family.value == "auto":
            self._manual.value = False
        self._show_boxes()

    def _on_manual_changed(self, on: bool) -> None:
        if on and self.family.value == "auto":
            self.family.value = family_of(self._estimate) if self._estimate else "intensity"
        self._show_boxes()

    def _show_boxes(self) -> None:
        shown = fields(_KINDS[self.family.value][1]) if self._manual.value else ()
        for name, box in self._boxes.items():
            box.visible = name in {field.name for field in shown}
