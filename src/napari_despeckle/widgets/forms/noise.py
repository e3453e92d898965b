"""The controls that show the noise that was found, and let the user correct it."""

from contextlib import nullcontext

import numpy as np
from magicgui import widgets

from ...noise.estimation.survey import PlaneNoise
from ...noise.models import (
    MODEL_NUMBERS,
    NAMES,
    VAGUE,
    NoiseModel,
    NoiseSpec,
    model_from,
    name_of,
    numbers_of,
)
from .controls import wrapped_label
from .numbers import number_box, read_number, read_numbers, write_numbers


class NoiseForm:
    def __init__(self) -> None:
        self.family = widgets.ComboBox(
            name="noise",
            label="Noise",
            choices=[(title, name) for name, title in NAMES.items()],
            tooltip="Auto finds both the kind of noise and its level. If you choose a kind, only "
            "the level is estimated.",
        )
        self.found = wrapped_label("found")
        self._manual = widgets.CheckBox(
            name="manual",
            text="Set the numbers myself",
            tooltip="Type in the noise level instead of having it estimated. Your numbers are used "
            "for every plane and channel.",
        )
        self._boxes = {name: number_box(name, *texts) for name, texts in MODEL_NUMBERS.items()}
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
        typed = {
            name: read_numbers(self._boxes[name])
            if name == "correlation"
            else [read_number(self._boxes[name])]
            for name in numbers_of(family)
        }
        numbers = {
            name: v[0] if len(v) == 1 else tuple(v)
            for name, v in typed.items()
            if v and v[0] is not None
        }
        return model_from(family, numbers, lambda name: self._boxes[name].label)

    def show(self, noise: NoiseSpec) -> None:
        self.family.value = name_of(noise)
        self._manual.value = not isinstance(noise, str)
        for name in () if isinstance(noise, str) else numbers_of(self.family.value):
            write_numbers(self._boxes[name], getattr(noise, name))
            self._filled.pop(name, None)

    def show_estimates(
        self, found: dict[str, PlaneNoise], own: NoiseModel, advice: list[str]
    ) -> None:
        """`found` is by the name of each channel or colour. `own` fills the boxes."""
        lines = [f"{name}: {noise}" if name else str(noise) for name, noise in found.items()]
        self.found.value = (
            "Noise found:" + ("\n" if len(lines) > 1 else " ") + "\n".join(lines + advice)
        )
        self._estimate = own
        for name, box in self._boxes.items():
            if name in numbers_of(name_of(own)) and not (self._manual.value and self._is_own(box)):
                text = " ".join(f"{v:.4g}" for v in np.atleast_1d(getattr(self._estimate, name)))
                # The boxes are settings only while the user has taken them over.
                with nullcontext() if self._manual.value else box.changed.blocked():
                    box.value = text
                self._filled[name] = box.value

    def _is_own(self, box: widgets.LineEdit) -> bool:
        """Whether the user has typed over what the last estimate put there."""
        return box.value != self._filled.get(box.name, "")

    def _on_family_changed(self) -> None:
        if self.family.value in VAGUE:
            self._manual.value = False
        self._show_boxes()

    def _on_manual_changed(self, on: bool) -> None:
        if on and self.family.value in VAGUE:
            self.family.value = name_of(self._estimate) if self._estimate else "intensity"
        self._show_boxes()

    def _show_boxes(self) -> None:
        shown = numbers_of(self.family.value) if self._manual.value else {}
        for name, box in self._boxes.items():
            box.visible = name in shown
