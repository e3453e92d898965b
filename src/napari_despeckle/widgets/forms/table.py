"""A table of figures that sorts, copies and exports."""

import csv
import errno
import io
import math
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtGui import QBrush
from qtpy.QtWidgets import (
    QAbstractItemView,
    QApplication,
    QFileDialog,
    QHBoxLayout,
    QHeaderView,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...files.cells import as_text
from ..viewer.plain_text import as_tooltip, show_error, show_info
from .docking import widen

Cell = str | float
#: Further rows are only copied and exported.
MOST_SHOWN = 2000
# Headings under which every column fits a narrow dock.
_SHORT = {
    **{"PSNR (dB)": "PSNR", "Seconds": "Time", "Iterations": "Steps", "Equivalent looks": "Looks"},
    **{"Mean preservation": "Mean", "Edge preservation": "Edge"},
    **dict.fromkeys(("Ratio correlation", "Residual correlation"), "Corr."),
}


def _as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return as_text(cell)
    return "" if math.isnan(cell) else f"{cell:.10g}"


def _with_suffix(name: str) -> str:
    """The dialog has asked only about replacing the name as it was typed."""
    if name.lower().endswith(".csv"):
        return name
    if Path(f"{name}.csv").exists():
        raise FileExistsError(errno.EEXIST, f"{Path(name).name}.csv exists")
    return f"{name}.csv"


def _shown(value: Cell, is_brief: bool) -> str:
    if isinstance(value, str | int):
        return str(value)
    if math.isnan(value):
        return ""
    decimals = 0 if abs(value) >= 100 else 1 if abs(value) >= 10 else 2
    return f"{value:.{decimals}f}" if is_brief else f"{value:.4g}"


class _Item(QTableWidgetItem):  # type: ignore[misc]
    def __init__(self, value: Cell, is_brief: bool) -> None:
        self.value = value
        super().__init__(_shown(value, is_brief))
        self.setToolTip(as_tooltip(_shown(value, is_brief=False)))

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
        self.view.horizontalHeader().setMinimumSectionSize(24)
        self.view.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.view.setWordWrap(False)
        self.view.setMinimumHeight(120)
        if sortable:
            self.view.setStyleSheet("* { font-size: 8pt } QHeaderView::section { padding: 1px }")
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
        rows, self._unshown = rows[:MOST_SHOWN], rows[MOST_SHOWN:]
        self.view.setSortingEnabled(False)
        self.view.setColumnCount(len(header))
        self.view.setRowCount(len(rows))
        self.view.setHorizontalHeaderLabels([_SHORT.get(name, name) for name in header])
        for j, name in enumerate(header):
            self.view.horizontalHeaderItem(j).setToolTip(as_tooltip(name))
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                self.view.setItem(i, j, _Item(cell, self._sortable))
        self.view.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        self.view.resizeColumnsToContents()
        if header:  # the names get what the figures leave
            needed = self.view.horizontalHeader().length() + 20
            widen(self, needed - self.view.viewport().width())
            self.view.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.view.setSortingEnabled(self._sortable)
        self.view.horizontalHeader().setSortIndicatorShown(False)  # its arrow would hide a heading
        self.copy.setEnabled(bool(rows))
        self.export.setEnabled(bool(rows))

    def explain(self, name: str, text: str) -> None:
        """Give the row that starts with this name a tooltip."""
        for first in self.view.findItems(name, Qt.MatchFlag.MatchExactly):
            for j in range(self.view.columnCount()):
                item = self.view.item(first.row(), j)
                whole = f"{_shown(item.value, is_brief=False)}\n{text}"
                item.setToolTip(as_tooltip(whole.strip()))

    def grey_out(self, is_grey: bool) -> None:
        for i, j in product(range(self.view.rowCount()), range(self.view.columnCount())):
            self.view.item(i, j).setForeground(QBrush(Qt.GlobalColor.gray) if is_grey else QBrush())

    @property
    def rows(self) -> list[list[Cell]]:
        """In the order shown."""
        columns = range(self.view.columnCount())
        shown = [[self.view.item(i, j).value for j in columns] for i in range(self.view.rowCount())]
        return [*shown, *map(list, self._unshown)]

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
            name = _with_suffix(name)
            Path(name).write_text(self.text(","), encoding="utf-8-sig", newline="")
        except OSError as error:
            show_error(f"Despeckle: could not write {name}: {error.strerror}")
        else:
            show_info(f"Wrote {name}")
