"""The control that offers the settings of the papers' tables for a method."""

from collections.abc import Callable
from typing import Any

from magicgui import widgets

from ...catalogue.entry import Entry
from ...experiments.presets import Preset, presets_of
from .controls import show_whole_choices
from .psf import PsfForm

_ABOUT = "Fills in the parameters that a paper used for one of its tables."


class PresetForm:
    def __init__(self, psf: PsfForm | None, take: Callable[[Preset], None]) -> None:
        self._psf, self._take = psf, take
        self._presets: dict[str, Preset] = {}
        self._is_taking = False
        self.box = widgets.ComboBox(name="preset", label="Preset", choices=self._choices)
        self.box.changed.connect(self._on_chosen)

    @property
    def is_empty(self) -> bool:
        return not self._presets

    def offer(self, entry: Entry | str | None) -> None:
        presets = presets_of(entry) if isinstance(entry, Entry) else ()
        self._presets = {preset.title: preset for preset in presets}
        self.forget()
        self.box.reset_choices()
        show_whole_choices(self.box)

    def forget(self) -> None:
        """The controls no longer hold the preset's numbers."""
        if not self._is_taking:
            self.box.value, self.box.tooltip = "", _ABOUT

    def _choices(self, _: Any) -> list[tuple[str, str]]:
        return [("None", ""), *((title, title) for title in self._presets)]

    def _on_chosen(self, title: str) -> None:
        if (preset := self._presets.get(title)) is None:
            return
        self._is_taking = True
        try:
            if self._psf and preset.entry.model.name == "rof":
                shape, *_ = self._psf.controls
                shape.value = f"shi_chang_{preset.kernel}" if preset.kernel else "none"
            self._take(preset)
        finally:
            self._is_taking = False
        self.box.tooltip = preset.about
