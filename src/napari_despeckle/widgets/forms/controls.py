"""Small controls and helpers that magicgui lacks."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from magicgui import widgets
from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import QSizePolicy


def wrapped_label(name: str) -> widgets.Label:
    widget = widgets.Label(name=name)
    widget.native.setWordWrap(True)
    widget.native.setTextFormat(Qt.TextFormat.PlainText)
    widget.native.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Minimum)
    return widget


def holding(name: str, *natives: Any) -> Any:
    """A magicgui container for plain Qt widgets."""
    container: Any = widgets.Container(name=name, labels=False)
    container.margins = (0, 0, 0, 0)
    for native in natives:
        container.native.layout().addWidget(native)
    return container


def delayed(owner: Any, milliseconds: int, action: Callable[[], object]) -> Callable[..., None]:
    """A trigger that runs `action` once its calls have paused. It outlives `owner` harmlessly."""
    timer = QTimer(owner)
    timer.setSingleShot(True)
    timer.setInterval(milliseconds)
    timer.timeout.connect(action)

    def trigger(*_: Any) -> None:
        with suppress(RuntimeError):
            timer.start()

    return trigger


class LayerBox(widgets.ComboBox):
    """Keeps its layer when that is renamed. magicgui alone goes by the name, and loses it."""

    def reset_choices(self, *_: Any) -> None:
        before = self.value
        with self.changed.blocked():
            super().reset_choices()
            if before in self.choices:
                self.value = before
        if self.value != before:
            self.changed.emit(self.value)
