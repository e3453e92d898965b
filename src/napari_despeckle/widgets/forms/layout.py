"""A dock's controls in a small window: they scroll above a foot whose buttons never move."""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from magicgui import widgets
from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from .docking import Scroll

#: The lines of text that the foot has room for. More of them scroll.
_MESSAGE_LINES = 3
#: In characters. A longer tooltip is broken into lines.
_LONGEST_TOOLTIP_LINE = 80


@dataclass(frozen=True)
class Layout:
    """From the top down. Text that comes and goes lies under the controls, so that they stay."""

    settings: Sequence[Any]
    buttons: Sequence[Any]
    status: Any
    #: Under a button that unfolds them.
    folded: Sequence[Any] = ()
    remarks: Sequence[Any] = ()
    #: Under those, since they are for when the work is done.
    saving: Sequence[Any] = ()
    #: It gets the spare height.
    growing: Any = None
    #: In the foot: a row above the buttons, rows under them, and text above the status.
    above: Sequence[Any] = ()
    below: Sequence[Any] = ()
    messages: Sequence[Any] = ()


def arrange(dock: Any, layout: Layout) -> Any:
    """Put the controls into a magicgui container. Returns the button that unfolds, if any."""
    growing = [] if layout.growing is None else [layout.growing]
    texts = [*layout.messages, layout.status]
    foot = [*layout.above, *layout.buttons, *layout.below, *texts]
    dock.extend([*layout.settings, *layout.folded, *layout.remarks, *layout.saving])
    dock.extend([*growing, *foot])
    _line_up(dock)
    rows = {id(control): _row_of(control, dock.native) for control in dock}

    def holder(kind: type, controls: Sequence[Any]) -> Any:
        return _holder(kind, [rows[id(control)] for control in controls])

    content, button = holder(QVBoxLayout, layout.settings), None
    if layout.folded:
        drawer = holder(QVBoxLayout, layout.folded)
        button = _unfolding(drawer, "Axes and nodata")
        content.layout().addWidget(button)
        content.layout().addWidget(drawer)
    content.layout().addWidget(holder(QVBoxLayout, [*layout.remarks, *layout.saving]))
    content.layout().addWidget(holder(QVBoxLayout, growing), 1)
    buttons = holder(QHBoxLayout, layout.buttons)
    buttons.setFixedHeight(layout.buttons[0].native.sizeHint().height() + 2)
    messages = holder(QVBoxLayout, texts)
    for text in texts:  # which then is as high as its lines at the present width
        text.native.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
    messages.layout().setSpacing(0)
    messages.layout().addStretch(1)
    message_area = _scrolling(QScrollArea(), messages)
    message_area.setFixedHeight(_MESSAGE_LINES * messages.fontMetrics().lineSpacing() + 14)
    outer = dock.native.layout()
    outer.setContentsMargins(6, 6, 6, 2)
    outer.addWidget(_scrolling(Scroll(), content), 1)
    for part in holder(QHBoxLayout, layout.above), buttons, holder(QVBoxLayout, layout.below):
        outer.addWidget(part)
    outer.addWidget(message_area)
    dock.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
    _wrap_tooltips(dock.native)
    return button


def _wrap_tooltips(panel: Any) -> None:
    """Qt wraps rich text, but lets plain text run across the screen."""
    for child in panel.findChildren(QWidget):
        text = child.toolTip()
        if len(text) > _LONGEST_TOOLTIP_LINE and not text.startswith("<"):
            escaped = html.escape(text, quote=False)
            child.setToolTip(f'<p style="white-space: pre-wrap">{escaped}</p>')


def _row_of(control: Any, panel: Any) -> Any:
    """What stands for a control in its panel's layout: itself, or its row with a caption."""
    return control.native if control.native.parent() is panel else control.native.parent()


def _holder(kind: type, rows: Sequence[Any]) -> Any:
    holder = QWidget()
    layout = kind(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    for row in rows:
        is_hidden = row.isHidden() and row.testAttribute(
            Qt.WidgetAttribute.WA_WState_ExplicitShowHide
        )
        layout.addWidget(row)
        row.setHidden(is_hidden)
    return holder


def _scrolling(area: Any, content: Any) -> Any:
    area.setWidget(content)
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    return area


def _unfolding(drawer: Any, title: str) -> Any:
    button = QToolButton()
    button.setText(title)
    button.setCheckable(True)
    button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)

    def show(is_open: bool) -> None:
        button.setArrowType(Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow)
        drawer.setVisible(is_open)

    button.toggled.connect(show)
    show(False)
    return button


def _line_up(dock: Any) -> None:
    """Captions get one width, and text, bars and tables get that of the whole dock."""
    captions = []
    for control in dock:
        row = control.native.parent()
        if row is not dock.native:
            caption = row.layout().itemAt(0).widget()
            if isinstance(control, widgets.Label | widgets.ProgressBar | widgets.Container):
                caption.hide()
                row.layout().setStretch(1, 1)
            elif isinstance(caption, QLabel):
                captions.append(caption)
    width = max(caption.sizeHint().width() for caption in captions) + 18
    for caption in captions:
        caption.setFixedWidth(width)
    for box in dock.native.findChildren(QComboBox):  # long names must not widen the dock
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        box.setMinimumContentsLength(12)
