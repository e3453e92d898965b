"""Fitting a panel into a small window: it scrolls, folds, and shares its dock's place as a tab."""

from collections.abc import Sequence
from typing import Any

from qtpy.QtCore import QSize, Qt
from qtpy.QtWidgets import (
    QDockWidget,
    QFrame,
    QMainWindow,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from .controls import delayed


class _Scroll(QScrollArea):  # type: ignore[misc]
    """As wide as its content, which scrolls up and down only."""

    def minimumSizeHint(self) -> Any:
        width = (
            self.widget().minimumSizeHint().width() + self.verticalScrollBar().sizeHint().width()
        )
        return QSize(width, 80)

    def sizeHint(self) -> Any:
        return QSize(max(self.minimumSizeHint().width(), 330), 400)


def row_of(widget: Any, panel: Any) -> Any:
    """What stands for a control in its panel's layout: itself, or its row with a caption."""
    return widget.native if widget.native.parent() is panel else widget.native.parent()


def folded(panel: Any, rows: Sequence[Any], title: str) -> Any:
    """Move rows to the end, under a button that shows them. Returns the button."""
    button, drawer = QToolButton(), QWidget()
    button.setText(title)
    button.setCheckable(True)
    button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    layout = QVBoxLayout(drawer)
    layout.setContentsMargins(0, 0, 0, 0)
    for row in rows:
        is_hidden = row.isHidden() and row.testAttribute(
            Qt.WidgetAttribute.WA_WState_ExplicitShowHide
        )
        layout.addWidget(row)
        row.setHidden(is_hidden)

    def show(is_open: bool) -> None:
        button.setArrowType(Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow)
        drawer.setVisible(is_open)

    panel.layout().addWidget(button)
    panel.layout().addWidget(drawer)
    button.toggled.connect(show)
    show(False)
    return button


def make_scrollable(panel: Any, growing: Sequence[Any]) -> None:
    """Spare height goes to the `growing` rows, or else below all."""
    content, scroll, layout = QWidget(), _Scroll(), panel.layout()
    for row in growing:
        layout.setStretchFactor(row, 1)
    if not growing:
        layout.addStretch(1)
    content.setLayout(layout)
    scroll.setWidget(content)
    scroll.setWidgetResizable(True)
    scroll.setFrameShape(QFrame.Shape.NoFrame)
    scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    outer = QVBoxLayout(panel)
    outer.setContentsMargins(0, 0, 0, 0)
    outer.addWidget(scroll)
    panel.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)


def join_tabs(panel: Any) -> None:
    """Put a panel's dock on top of the others of ours that are in the same place."""
    dock = panel.parent()
    window = dock.parent() if isinstance(dock, QDockWidget) else None
    if not isinstance(window, QMainWindow):
        return
    dock.setMaximumHeight(2**24 - 1)
    ours = [
        one
        for one in window.findChildren(QDockWidget)
        if one.findChild(_Scroll)
        and not (one.isFloating() or one.isHidden())
        and window.dockWidgetArea(one) == window.dockWidgetArea(dock)
    ]
    for other in ours[1:]:
        window.tabifyDockWidget(ours[0], other)
    dock.raise_()


def widen(widget: Any, pixels: int) -> None:
    """Make the dock that holds a widget wider, up to two fifths of the window."""
    dock, window = widget, widget.window()
    while dock is not None and not isinstance(dock, QDockWidget):
        dock = dock.parent()
    if dock is not None and isinstance(window, QMainWindow):
        width = min(dock.width() + pixels, 2 * window.width() // 5)
        least = dock.minimumWidth()
        dock.setMinimumWidth(max(width, least))  # resizeDocks passes over a dock that is a tab
        delayed(dock, 50, lambda: dock.setMinimumWidth(least))()
