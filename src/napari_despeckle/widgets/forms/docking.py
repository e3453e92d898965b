"""A panel's dock: it shares its place as a tab, and widens for a table."""

from typing import Any

from qtpy.QtCore import QSize, Qt
from qtpy.QtWidgets import QDockWidget, QLabel, QMainWindow, QScrollArea

from .controls import delayed


class Scroll(QScrollArea):  # type: ignore[misc]
    """As wide as its content, which scrolls up and down only."""

    def minimumSizeHint(self) -> Any:
        width = (
            self.widget().minimumSizeHint().width() + self.verticalScrollBar().sizeHint().width()
        )
        return QSize(width, 80)

    def sizeHint(self) -> Any:
        return QSize(max(self.minimumSizeHint().width(), 330), 400)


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
        if one.findChild(Scroll)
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
        is_growing = width > dock.width()
        least = dock.minimumWidth()
        dock.setMinimumWidth(max(width, least))  # resizeDocks passes over a dock that is a tab
        if is_growing:  # or a lone dock would grow out of the window
            window.resizeDocks([dock], [dock.minimumWidth()], Qt.Orientation.Horizontal)
        delayed(dock, 50, lambda: _release(dock, least))()


def _release(dock: Any, least: int) -> None:
    """Text that was set while the dock grew would otherwise keep the height of one line."""
    dock.setMinimumWidth(least)
    for label in dock.findChildren(QLabel):
        label.updateGeometry()
