"""The lab book's plot, with the controls that choose its axes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from qtpy.QtWidgets import QCheckBox, QComboBox, QGridLayout, QLabel, QVBoxLayout, QWidget

from ...experiments.table import ITERATIONS, PSNR
from ..forms.chart import Chart
from ..forms.plot import Plot
from .charts import PROGRESS, chart_of, parameters_of, quantities_of
from .row import Row

_FALLING = ("Residual", "Change")
#: A parameter whose values span this factor gets a logarithmic axis.
_WIDE = 30


class PlotPage(QWidget):  # type: ignore[misc]
    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self._rows: Sequence[Row] = ()
        self.plot = Plot(viewer, ITERATIONS)
        self.y_axis, self.x_axis = QComboBox(), QComboBox()
        self.log_y, self.log_x = QCheckBox("Log"), QCheckBox("Log")
        axes = QGridLayout()
        lines = ("Plot", self.y_axis, self.log_y), ("against", self.x_axis, self.log_x)
        for line, (label, box, log) in enumerate(lines):
            for column, control in enumerate((QLabel(label), box, log)):
                axes.addWidget(control, line, column)
            box.setSizeAdjustPolicy(box.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            log.setToolTip("Makes this axis logarithmic.")
            log.toggled.connect(self._draw)
        self.plot.export.setText("Export…")
        axes.addWidget(self.plot.export, 0, 3)
        axes.setColumnStretch(1, 1)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 4, 0, 0)
        layout.addLayout(axes)
        layout.addWidget(self.plot, 1)
        self.x_axis.currentTextChanged.connect(self._on_x_chosen)
        self.y_axis.currentTextChanged.connect(self._on_y_chosen)
        self.show_rows(())

    def show_rows(self, rows: Sequence[Row], swept: str = "") -> None:
        """`swept` names a parameter to plot against."""
        self._rows = rows
        if _offer(self.x_axis, [*PROGRESS, *parameters_of(rows)], swept):
            self._on_x_chosen()
        else:
            self._offer_quantities()

    def avoid_an_empty_plot(self) -> None:
        """Every solver that iterates reports its change."""
        if not self.plot.chart.curves and any(row.attempt.traces for row in self._rows):
            self.y_axis.setCurrentText("Change")

    def _on_x_chosen(self) -> None:
        x = self.x_axis.currentText()
        values = [row.options[x] for row in self._rows if x in row.facets.options]
        self.log_x.blockSignals(True)
        self.log_x.setChecked(bool(values) and 0 < _WIDE * min(values) <= max(values))
        self.log_x.blockSignals(False)
        self._offer_quantities()

    def _offer_quantities(self) -> None:
        quantities = quantities_of(self._rows, self.x_axis.currentText())
        if _offer(self.y_axis, quantities or [PSNR]):
            self._on_y_chosen()
        else:
            self._draw()

    def _on_y_chosen(self) -> None:
        self.log_y.setChecked(self.y_axis.currentText() in _FALLING)
        self._draw()

    def _draw(self) -> None:
        x, y = self.x_axis.currentText(), self.y_axis.currentText()
        if not self._rows:
            self.plot.show_chart(Chart(x, y), "There is nothing to plot yet. Press Run first.")
            return
        chart, hint = chart_of(self._rows, x, y)
        chart = replace(chart, is_log_x=self.log_x.isChecked(), is_log_y=self.log_y.isChecked())
        self.plot.show_chart(chart, hint)


def _offer(box: Any, choices: list[str], wanted: str = "") -> bool:
    """Keeps the choice if it can. Returns whether it has changed."""
    before = box.currentText()
    box.blockSignals(True)
    box.clear()
    box.addItems(choices)
    box.setCurrentText(wanted if wanted in choices else before)
    box.blockSignals(False)
    return bool(box.currentText() != before)
