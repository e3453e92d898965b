"""A small line plot in napari's theme."""

import html
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from napari.utils.theme import get_theme
from qtpy.QtCore import QSize, Qt
from qtpy.QtWidgets import QLabel, QSizePolicy, QVBoxLayout, QWidget

from ..._types import Array

# Okabe and Ito's palette, which colour-blind readers can tell apart on light and dark grounds.
_COLOURS = ("#E69F00", "#56B4E9", "#009E73", "#CC79A7", "#D55E00", "#0072B2")


class Plot(QWidget):  # type: ignore[misc]
    def __init__(self, viewer: Any, x_label: str, logarithmic: bool = False) -> None:
        import pyqtgraph  # after qtpy, so that it takes the same Qt binding

        super().__init__()
        self._viewer = viewer
        self.canvas, self.hint = pyqtgraph.PlotWidget(), QLabel()
        self.canvas.setMinimumHeight(150)
        self.canvas.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        self.canvas.setMenuEnabled(False)
        self.canvas.setLogMode(y=logarithmic)
        self.canvas.setLabel("bottom", x_label)
        self.legend = QLabel()  # under the plot, where it covers no curve
        self.legend.setWordWrap(True)
        self.hint.setWordWrap(True)
        self.hint.setTextFormat(Qt.TextFormat.PlainText)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.canvas, 1)
        layout.addWidget(self.legend)
        layout.addWidget(self.hint)
        self._apply_theme()
        if viewer:
            viewer.events.theme.connect(self._apply_theme)

    def sizeHint(self) -> Any:
        return QSize(280, 240)

    def draw(self, curves: Mapping[str, Array], hint: str = "", first: int = 0) -> None:
        self.canvas.clear()
        keys = []
        for i, (name, values) in enumerate(curves.items()):
            pen = {"color": _COLOURS[i % len(_COLOURS)], "width": 1}
            label = html.escape(name if len(name) < 30 else f"{name[:12]}…{name[-16:]}")
            self.canvas.plot(
                first + np.arange(len(values)), values, pen=pen, name=label, connect="finite"
            )
            keys.append(f'<span style="color: {pen["color"]}">■</span>&nbsp;{label}')
        self.legend.setText(" &nbsp; ".join(keys))
        self.canvas.enableAutoRange()
        self.hint.setText(hint)

    def _apply_theme(self) -> None:
        theme = get_theme(self._viewer.theme if self._viewer else "dark")
        text = theme.text.as_hex()
        with suppress(RuntimeError):  # the viewer outlives a closed dock
            self.canvas.setBackground(theme.background.as_hex())
            for side in "left", "bottom":
                self.canvas.getAxis(side).setPen(text)
                self.canvas.getAxis(side).setTextPen(text)
