"""A small line plot in napari's theme."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from napari.utils.theme import get_theme
from qtpy.QtCore import QSize, Qt
from qtpy.QtWidgets import QLabel, QPushButton, QSizePolicy, QVBoxLayout, QWidget

from ..._types import Array
from .chart import Chart
from .exporting import export


class Plot(QWidget):  # type: ignore[misc]
    def __init__(self, viewer: Any, x_label: str, logarithmic: bool = False) -> None:
        import pyqtgraph  # after qtpy, so that it takes the same Qt binding

        from .log_axis import axes

        super().__init__()
        self._viewer = viewer
        self.canvas, self.hint = pyqtgraph.PlotWidget(axisItems=axes()), QLabel()
        self.canvas.setMinimumHeight(150)
        self.canvas.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        self.canvas.setMenuEnabled(False)
        self.export = QPushButton("Export plot…")
        self.export.setToolTip("Saves the plot as SVG or PNG, or its numbers as CSV.")
        self.export.clicked.connect(self._export)
        self.legend = QLabel()  # under the plot, where it covers no curve
        self.legend.setWordWrap(True)
        self.legend.setTextFormat(Qt.TextFormat.RichText)
        self.hint.setWordWrap(True)
        self.hint.setTextFormat(Qt.TextFormat.PlainText)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        # Beside wrapped text, Qt keeps the canvas's least height only if it has its own layout.
        around_canvas = QVBoxLayout()
        around_canvas.addWidget(self.canvas)
        layout.addLayout(around_canvas, 1)
        layout.addWidget(self.legend)
        layout.addWidget(self.hint)
        layout.addWidget(self.export)
        self.show_chart(Chart(x_label, is_log_y=logarithmic))
        self._apply_theme()
        if viewer:
            viewer.events.theme.connect(self._apply_theme)

    def sizeHint(self) -> Any:
        return QSize(280, 240)

    def draw(self, curves: Mapping[str, Array], hint: str = "", first: int = 0) -> None:
        """Each curve has a value per step along the x axis, from `first` on."""
        points = {name: (first + np.arange(len(y)), y) for name, y in curves.items()}
        self.show_chart(replace(self.chart, curves=points), hint)

    def show_chart(self, chart: Chart, hint: str = "") -> None:
        self.chart = chart
        keys = chart.draw(self.canvas.getPlotItem(), width=1)
        self.legend.setText(" &nbsp; ".join(keys))
        self.hint.setText(hint)
        self.export.setEnabled(bool(keys))

    def _export(self) -> None:
        export(self, "Export the plot", "plot", self.chart.writers)

    def _apply_theme(self) -> None:
        theme = get_theme(self._viewer.theme if self._viewer else "dark")
        text = theme.text.as_hex()
        with suppress(RuntimeError):  # the viewer outlives a closed dock
            self.canvas.setBackground(theme.background.as_hex())
            for side in "left", "bottom":
                self.canvas.getAxis(side).setPen(text)
                self.canvas.getAxis(side).setTextPen(text)
