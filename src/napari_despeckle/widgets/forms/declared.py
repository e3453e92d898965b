"""A control for each setting that was declared with a label."""

from collections.abc import Mapping
from typing import Any

from magicgui import widgets

from ...jobs.declaration import Option, Settings


def _control(name: str, default: Any, option: Option) -> Any:
    shared = {"name": name, "value": default, "tooltip": option.help}
    if option.parse is bool:
        return widgets.CheckBox(text=option.label, **shared)
    if option.choices:
        choices = [(title, value) for value, title in option.choices.items()]
        return widgets.ComboBox(label=option.label, choices=choices, **shared)
    assert option.slider
    least, most, step = option.slider
    return widgets.FloatSlider(label=option.label, min=least, max=most, step=step, **shared)


class DeclaredForm:
    def __init__(self, kind: type[Settings]) -> None:
        self._declared = {name: pair for name, pair in kind.declared().items() if pair[1].label}
        self.controls = [_control(name, *pair) for name, pair in self._declared.items()]
        #: A loaded number may be finer than a slider's steps: by (name, as shown), the exact one.
        self._loaded: dict[tuple[str, Any], Any] = {}

    def values(self) -> dict[str, Any]:
        return {c.name: self._loaded.get((c.name, c.value), c.value) for c in self.controls}

    def show(self, settings: Mapping[str, Any]) -> None:
        self._loaded = {}
        for control in (one for one in self.controls if one.name in settings):
            value, slider = settings[control.name], self._declared[control.name][1].slider
            if slider:
                control.range = min(value, slider[0]), max(value, slider[1])
            control.value = value
            self._loaded[control.name, control.value] = value
