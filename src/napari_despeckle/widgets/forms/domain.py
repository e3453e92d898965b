"""The control that says what a radar image's pixels hold, and what was found."""

from magicgui import widgets

from ...jobs.settings import Apply
from ...noise.estimation.survey import PlaneNoise
from .controls import wrapped_label

_NONE = "none"


class DomainForm:
    def __init__(self) -> None:
        _, option = Apply.declared()["domain"]
        choices = [(title, value) for value, title in (option.choices or {}).items()]
        self.box = widgets.ComboBox(
            name="domain",
            label="Pixels hold",
            choices=[*choices, ("As in the paper", _NONE)],
            tooltip=option.help,
        )
        self.found = wrapped_label("found")

    def value(self) -> str | None:
        return None if self.box.value == _NONE else str(self.box.value)

    def show(self, domain: str | None) -> None:
        self.box.value = domain or _NONE

    def show_found(self, noise: PlaneNoise | None) -> None:
        self.found.value = (
            f"Found: {noise}" if noise else "Found no speckle, so the pixels are taken as they are."
        )
        self.found.visible = self.value() is not None
