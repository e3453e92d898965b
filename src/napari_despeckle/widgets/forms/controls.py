"""Small controls and helpers that magicgui lacks."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from magicgui import widgets
from qtpy.QtCore import QEvent, QObject, Qt, QTimer
from qtpy.QtWidgets import QSizePolicy, QStyle, QStyleOptionComboBox, QStylePainter

from ..._notes import Note, Remedy, worded

_WORDING = {
    Remedy.GIVE_NOISE: "If you know the noise level, tick Set the numbers myself",
    Remedy.NAME_FAMILY: "Under Noise, choose Amplitude speckle for radar, or Poisson for a camera "
    "or a microscope",
    Remedy.RESTORE_TOGETHER: "To avoid this, choose their axis under Restore together along",
    Remedy.PREPARE_BEADS: "If the PSF is an image of a bead, set Blur to Beads in a layer",
    Remedy.NAME_KIND: "If you can see noise, choose its kind under Noise, or tick Set the numbers "
    "myself",
    Remedy.REMOVE_STRIPES: "To remove them, tick Remove stripes",
    Remedy.USE_PLANES: "If they are not z slices, set Work on to 2-D planes",
}


def wrapped_label(name: str) -> widgets.Label:
    widget = widgets.Label(name=name)
    widget.native.setWordWrap(True)
    widget.native.setTextFormat(Qt.TextFormat.PlainText)
    widget.native.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Minimum)
    return widget


def as_sentence(note: Note | str) -> str:
    text = worded(note, _WORDING)
    return f"{text[:1].upper()}{text[1:]}."


def holding(name: str, *natives: Any) -> Any:
    """A magicgui container for plain Qt widgets."""
    container: Any = widgets.Container(name=name, labels=False)
    container.margins = (0, 0, 0, 0)
    for native in natives:
        container.native.layout().addWidget(native)
    return container


def delayed(owner: Any, milliseconds: int, action: Callable[[], object]) -> Callable[..., None]:
    """A trigger that runs `action` once its calls have paused. It outlives `owner` harmlessly.

    `action` must not be a closure that holds its owner's dock: the garbage collector would empty it
    while the timer still runs, and the call would end the process.
    """
    timer = QTimer(owner)
    timer.setSingleShot(True)
    timer.setInterval(milliseconds)
    timer.timeout.connect(action)

    def trigger(*_: Any) -> None:
        with suppress(RuntimeError):
            timer.start()

    return trigger


class _Eliding(QObject):  # type: ignore[misc]
    """Draws a box's text without its middle, since results differ at the end of their names."""

    def eventFilter(self, box: Any, event: Any) -> bool:
        if event.type() != QEvent.Type.Paint:
            return False
        option, painter = QStyleOptionComboBox(), QStylePainter(box)
        box.initStyleOption(option)
        field = box.style().subControlRect(
            QStyle.ComplexControl.CC_ComboBox, option, QStyle.SubControl.SC_ComboBoxEditField, box
        )
        option.currentText = box.fontMetrics().elidedText(
            option.currentText, Qt.TextElideMode.ElideMiddle, field.width() - 4
        )
        painter.drawComplexControl(QStyle.ComplexControl.CC_ComboBox, option)
        painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)
        return True


class LayerBox(widgets.ComboBox):
    """Keeps its layer when that is renamed. magicgui alone goes by the name, and loses it."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.native.installEventFilter(_Eliding(self.native))
        self.native.view().setTextElideMode(Qt.TextElideMode.ElideMiddle)

    def reset_choices(self, *_: Any) -> None:
        before = self.value
        with self.changed.blocked():
            super().reset_choices()
            if before in self.choices:
                self.value = before
        if self.value != before:
            self.changed.emit(self.value)


def button(name: str, action: Callable[[], object], tooltip: str, text: str = "") -> Any:
    """Without a `text`, it shows its name."""
    text = text or name.replace("_", " ").capitalize()
    widget = widgets.PushButton(name=name, text=text, tooltip=tooltip)
    widget.changed.connect(action)
    return widget


def row(name: str, *controls: Any) -> Any:
    container: Any = widgets.Container(
        name=name, widgets=controls, layout="horizontal", labels=False
    )
    container.margins = (0, 0, 0, 0)
    return container


def show_whole_choices(box: widgets.ComboBox) -> None:
    """Let the open list be wider than its box."""
    view = box.native.view()
    view.setMinimumWidth(view.sizeHintForColumn(0) + 30)
