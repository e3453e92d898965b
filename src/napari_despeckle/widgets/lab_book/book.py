"""The lab book on the screen: a table whose rows accumulate, a plot, and the errata."""

import math
from collections.abc import Sequence
from typing import Any

from psygnal import Signal
from qtpy.QtWidgets import QAbstractItemView, QPlainTextEdit, QPushButton, QTabWidget

from ..._version import __version__
from ...experiments.table import ISNR, ITERATIONS, PSNR, SECONDS, published_name
from ..forms.exporting import Cell, export
from ..forms.table import FigureTable
from ..viewer.plain_text import show_error
from .captions import captions
from .panels import sheet_of
from .plot_page import PlotPage
from .row import Row

_FIRST = (PSNR, ISNR, "SSIM", SECONDS, ITERATIONS)
#: The details that a row's tooltip shows.
_TOLD = ("Layer", "Blur", "Pixels hold", "Parameters", "Ending")


class LabBook:
    #: Rows were added or removed.
    changed = Signal()

    def __init__(self, viewer: Any) -> None:
        self.rows: list[Row] = []
        self.table, self.plots = FigureTable(sortable=True), PlotPage(viewer)
        self.table.view.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.view.itemSelectionChanged.connect(self._plot)
        self.errata = QPlainTextEdit()
        self.errata.setReadOnly(True)
        self.errata.setFixedHeight(5 * self.errata.fontMetrics().lineSpacing())
        self.errata.setStyleSheet("font-size: 8pt")
        self.table.layout().insertWidget(1, self.errata)
        self.sheet, self.remove = QPushButton("Sheet…"), QPushButton("Clear")
        self.sheet.setToolTip(
            "Saves a figure with the captioned pictures of the selected rows. If no row is "
            "selected, it shows all results for the image that you ran last."
        )
        self.remove.setToolTip(
            "Removes the selected rows, or all rows if none is selected. The layers are kept."
        )
        self.sheet.clicked.connect(self._export_sheet)
        self.remove.clicked.connect(self._remove)
        self.table.buttons.addWidget(self.sheet)
        self.table.buttons.addWidget(self.remove)
        self.tabs = QTabWidget()
        self.tabs.addTab(self.table, "Table")
        self.tabs.addTab(self.plots, "Plot")
        self._show()

    def add(self, rows: Sequence[Row], swept: str = "") -> None:
        self.rows += rows
        self._show()
        self.table.view.scrollToBottom()
        self.plots.show_rows(self.chosen(), swept)
        self.plots.avoid_an_empty_plot()

    def chosen(self) -> list[Row]:
        """The selected rows, or else all that were made from the same pixels as the newest."""
        selected = [self.rows[index] for index in self.table.selected()]
        return selected or [row for row in self.rows if row.inputs == self.rows[-1].inputs]

    def _show(self) -> None:
        rows = self.rows
        names = _columns(rows)
        has_failures = any(row.attempt.failure for row in rows)
        lines: list[list[Cell]] = []
        for row in rows:
            figures = (row.figures.get(name, math.nan) for name in names)
            lines.append([row.title, *figures, *[row.attempt.failure] * has_failures])
        header = ["Method", *names] + ["Failed"] * has_failures
        details = [{**row.details, "Release": __version__} for row in rows]
        self.table.fill(header if rows else [], lines, {}, details)
        for index, caption in enumerate(captions([row.facets for row in rows])):
            told = (f"{k}: {rows[index].details[k]}" for k in _TOLD if rows[index].details.get(k))
            self.table.annotate(index, caption, "\n".join(told))
        self.sheet.setEnabled(bool(rows))
        self.remove.setEnabled(bool(rows))
        self._plot()
        self.changed.emit()

    def _plot(self) -> None:
        chosen = self.chosen()
        self.remove.setText("Remove" if self.table.selected() else "Clear")
        self.plots.show_rows(chosen)
        errata = {row.facets.table: row.details["Errata"] for row in chosen if row.is_from_a_paper}
        self.errata.setPlainText("\n".join(f"Errata of {k}: {text}" for k, text in errata.items()))
        self.errata.setVisible(bool(errata))

    def _remove(self) -> None:
        gone = self.table.selected() or range(len(self.rows))
        self.table.view.clearSelection()
        self.rows = [row for index, row in enumerate(self.rows) if index not in gone]
        self._show()

    def _export_sheet(self) -> None:
        try:
            sheet = sheet_of(self.chosen())
        except ValueError as error:
            show_error(f"Despeckle: {error}")
        else:
            export(self.table, "Export a sheet of results", "results", sheet.writers)


def _columns(rows: Sequence[Row]) -> list[str]:
    """A published figure stands beside ours."""
    found = dict.fromkeys(name for row in rows for name in row.figures)
    published = set(map(published_name, found))
    ours = [name for name in found if name not in published]
    ours.sort(key=lambda name: _FIRST.index(name) if name in _FIRST else len(_FIRST))
    return [one for name in ours for one in (name, published_name(name)) if one in found]
