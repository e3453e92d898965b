"""A box for a number of any size, and a slider for it. A spin box cannot take 1e-5."""

import math
import re
from typing import Any

import numpy as np
from magicgui import widgets
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QSlider


def number_box(name: str, label: str, tooltip: str) -> widgets.LineEdit:
    return widgets.LineEdit(name=name, label=label, tooltip=tooltip)


def read_numbers(box: widgets.LineEdit) -> list[float]:
    """The numbers typed into a box. A comma between digits may be a decimal one, so is refused."""
    text = box.value.replace("−", "-")
    words = re.split(r"[\s,;]+" if "." in text else r"[,;]?\s+", text.strip())
    try:
        return [float(word) for word in words if word]
    except ValueError:
        raise ValueError(
            f"{box.label} must be a number written like 0.5 or 1e-5, not {box.value!r}"
        ) from None


def write_numbers(box: widgets.LineEdit, numbers: Any) -> None:
    """None, one number or several, with all their digits."""
    listed = [] if numbers is None else np.ravel(numbers).tolist()
    box.value = " ".join(repr(number).removesuffix(".0") for number in listed)


def read_number(box: widgets.LineEdit) -> float | None:
    """None if the box is empty."""
    numbers = read_numbers(box)
    if len(numbers) > 1:
        raise ValueError(f"{box.label} must be one number, not {box.value!r}")
    return numbers[0] if numbers else None


class LogSlider(QSlider):  # type: ignore[misc]
    """Sits beside a box, and writes into it values from a tenth to ten times its default."""

    _STEPS = 40

    def __init__(self, box: widgets.LineEdit, most: float | None) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self._box, self._most, self._centre = box, most or math.inf, 0.0
        self._written: str | None = None
        self.setRange(-self._STEPS, self._STEPS)
        self.setEnabled(False)
        self.setMinimumWidth(70)
        self.setToolTip(
            "Slides from a tenth of the default to ten times it. Empty the box to restore the "
            "default."
        )
        box.native.setMinimumWidth(105)
        box.native.parent().layout().addWidget(self, 1)
        self.valueChanged.connect(self._write)
        box.changed.connect(self._follow)

    def centre_on(self, value: float) -> None:
        self._centre = value
        self.setEnabled(value > 0)
        self._follow()

    @property
    def has_written(self) -> bool:
        """Whether what the box holds came from here, and was not typed."""
        return bool(self._box.value == self._written)

    def _write(self, step: int) -> None:
        self._written = f"{min(self._centre * 10 ** (step / self._STEPS), self._most):.3g}"
        self._box.value = self._written

    def _follow(self) -> None:
        try:
            step = round(self._STEPS * math.log10(float(self._box.value) / self._centre))
        except (ValueError, ArithmeticError):
            step = 0
        self.blockSignals(True)
        self.setValue(step)
        self.blockSignals(False)
