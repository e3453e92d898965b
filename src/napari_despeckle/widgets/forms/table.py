"""A table of figures that sorts, copies and exports."""

import csv
import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from napari.utils.notifications import show_error, show_info
from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QAbstractItemView,
    QApplication,
    QFileDialog,
    QHBoxLayout,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

Cell = str | float


def _as_text(cell: Cell) -> str:
    """For a spreadsheet, which would run text that starts like a formula."""
    if isinstance(cell, str):
        return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
    return "" if math.isnan(cell) else f"{cell:.10g}"


class _Item(QTableWidgetItem):  # type: ignore[misc]
    def __init__(self, value: Cell) -> None:
        self.value = value
        shown = value if isinstance(value, str) else "" if math.isnan(value) else f"{value:.4g}"
        super().__init__(shown)
        self.setToolTip(shown)

    def _key(self) -> tuple[int, Cell]:
        if isinstance(self.value, str):
            return 0, self.value
        return (1, 0) if math.isnan(self.value) else (2, self.value)

    def __lt__(self, other: Any) -> bool:
        return bool(self._key() < other._key())


class FigureTable(QWidget):  # type: ignore[misc]
    """`context` names what was measured. It leads each exported row."""

    def __init__(self, sortable: bool) -> None:
        super().__init__()
        self.view, self._sortable = QTableWidget(), sortable
        self.view.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.view.verticalHeader().hide()
        self.view.verticalHeader().setDefaultSectionSize(20)
        self.view.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.view.setMinimumHeight(150)
        self.copy, self.export = QPushButton("Copy"), QPushButton("Export CSV…")
        self.copy.clicked.connect(lambda: QApplication.clipboard().setText(self.text("\t")))
        self.export.clicked.connect(self._export)
        self.buttons = QHBoxLayout()
        self.buttons.addWidget(self.copy)
        self.buttons.addWidget(self.export)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.view)
        layout.addLayout(self.buttons)
        self.fill([], [], {})

    def fill(
        self, header: Sequence[str], rows: Sequence[Sequence[Cell]], context: dict[str, str]
    ) -> None:
        self.header, self._context = list(header), context
        self.view.setSortingEnabled(False)
        self.view.setColumnCount(len(header))
        self.view.setRowCount(len(rows))
        self.view.setHorizontalHeaderLabels(self.header)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                self.view.setItem(i, j, _Item(cell))
        self.view.resizeColumnsToContents()
        self.view.horizontalHeader().setStretchLastSection(False)
        self.view.horizontalHeader().setStretchLastSection(True)  # makes Qt stretch it anew
        self.view.setSortingEnabled(self._sortable)
        self.copy.setEnabled(bool(rows))
        self.export.setEnabled(bool(rows))

    @property
    def rows(self) -> list[list[Cell]]:
        """In the order shown."""
        columns = range(self.view.columnCount())
        return [[self.view.item(i, j).value for j in columns] for i in range(self.view.rowCount())]

    def text(self, delimiter: str) -> str:
        stream = io.StringIO()
        lines: list[list[Cell]] = [
            [*self._context, *self.header],
            *([*self._context.values(), *row] for row in self.rows),
        ]
        csv.writer(stream, delimiter=delimiter).writerows(map(_as_text, line) for line in lines)
        return stream.getvalue()

    def _export(self) -> None:
        name, _ = QFileDialog.getSaveFileName(
            self, "Export the table", "figures.csv", "CSV (*.csv)"
        )
        if not name:
            return
        try:
            # Spreadsheets need the byte-order mark to read accents rightly.
            Path(name).write_text(self.text(","), encoding="utf-8-sig", newline="")
        except OSError as error:
            show_error(f"Despeckle: could not write {name}: {error.strerror}")
        else:
            show_info(f"Wrote {name}")
