"""A table of figures that sorts, copies and exports."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtGui import QBrush
from qtpy.QtWidgets import (
    QAbstractItemView,
    QApplication,
    QHBoxLayout,
    QHeaderView,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...experiments.table import published_name
from ..viewer.plain_text import as_tooltip
from .docking import widen
from .exporting import Cell, delimited, export, write_csv

#: Further rows are only copied and exported.
MOST_SHOWN = 2000
# Headings under which every column fits a narrow dock.
_SHORT = {
    **{"PSNR (dB)": "PSNR", "Seconds": "Time", "Iterations": "Steps", "Equivalent looks": "Looks"},
    **{"Mean preservation": "Mean", "Edge preservation": "Edge"},
    **dict.fromkeys(("Ratio correlation", "Residual correlation"), "Corr."),
    **{"ISNR (dB)": "ISNR", "RMS difference": "RMS", "Largest difference": "Largest"},
}
_PUBLISHED = published_name("")
#: In pixels. Rather than leave the names less, a table of methods scrolls sideways.
_LEAST_NAMES = 72
#: The width that a column of text asks for.
_MOST_TEXT = 170


def _heading(name: str, is_brief: bool) -> str:
    """A published figure stands to the right of ours."""
    return "Paper" if is_brief and name.startswith(_PUBLISHED) else _SHORT.get(name, name)


def _shown(value: Cell, is_brief: bool, column: str = "") -> str:
    if isinstance(value, str | int):
        return str(value)
    if math.isnan(value):
        return ""
    if math.isinf(value) and column.endswith("Iterations"):
        return "diverges"
    is_rough = column == "Equivalent looks"
    decimals = 2 if not is_rough or abs(value) < 10 else 1 if abs(value) < 100 else 0
    if is_brief:
        return f"{value:.{decimals}f}"
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"


class _Item(QTableWidgetItem):  # type: ignore[misc]
    def __init__(self, value: Cell, index: int, column: str, is_brief: bool) -> None:
        self.value, self.index = value, index
        super().__init__(_shown(value, is_brief, column))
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
            self.view.setTextElideMode(Qt.TextElideMode.ElideRight)  # what differs comes first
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
        self,
        header: Sequence[str],
        rows: Sequence[Sequence[Cell]],
        context: dict[str, str],
        details: Sequence[Mapping[str, str]] = (),
    ) -> None:
        """A row's `details` are not shown, but follow it when it is copied or exported."""
        if self._sortable:
            self.view.clearSelection()
            self.view.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.header, self._context = list(header), context
        self._rows, self._details, rows = rows, details, rows[:MOST_SHOWN]
        self.view.setSortingEnabled(False)
        self.view.setColumnCount(len(header))
        self.view.setRowCount(len(rows))
        self.view.setHorizontalHeaderLabels([_heading(name, self._sortable) for name in header])
        for j, name in enumerate(header):
            self.view.horizontalHeaderItem(j).setToolTip(as_tooltip(name))
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                self.view.setItem(i, j, _Item(cell, i, header[j], self._sortable))
        self._firsts = [self.view.item(i, 0) for i in range(len(rows))]
        self.view.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        self.view.resizeColumnsToContents()
        if header:  # the names get what the figures leave
            if self._sortable:
                self._narrow_the_text()
            needed = self.view.horizontalHeader().length() + 20
            widen(self, needed - self.view.viewport().width())
            self._fit_names()
        self.view.setSortingEnabled(self._sortable)
        self.view.horizontalHeader().setSortIndicatorShown(False)  # its arrow would hide a heading
        self.copy.setEnabled(bool(rows))
        self.export.setEnabled(bool(rows))

    def _narrow_the_text(self) -> None:
        for j in range(self.view.columnCount()):
            self.view.setColumnWidth(j, min(self.view.columnWidth(j), _MOST_TEXT))

    def _fit_names(self) -> None:
        heading = self.view.horizontalHeader()
        spare = self.view.viewport().width() - heading.length() + heading.sectionSize(0)
        if self._sortable and spare < _LEAST_NAMES:
            heading.setSectionResizeMode(0, QHeaderView.ResizeMode.Interactive)
            heading.resizeSection(0, _MOST_TEXT)
        else:
            heading.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        if self.header:
            self._fit_names()

    def explain(self, name: str, text: str) -> None:
        """Give the row that starts with this name a tooltip."""
        for first in self.view.findItems(name, Qt.MatchFlag.MatchExactly):
            self._explain(first.row(), text)

    def annotate(self, index: int, caption: str, text: str) -> None:
        """Show a row under a shorter name, with a tooltip. `index` counts as in `fill`."""
        if index < len(self._firsts):
            self._firsts[index].setText(caption)
            self._explain(self._firsts[index].row(), text)

    def _explain(self, line: int, text: str) -> None:
        for j in range(self.view.columnCount()):
            item = self.view.item(line, j)
            whole = f"{_shown(item.value, is_brief=False)}\n{text}"
            item.setToolTip(as_tooltip(whole.strip()))

    def grey_out(self, indices: Collection[int]) -> None:
        """These rows, and no others."""
        for i, j in product(range(self.view.rowCount()), range(self.view.columnCount())):
            item = self.view.item(i, j)
            item.setForeground(QBrush(Qt.GlobalColor.gray) if item.index in indices else QBrush())

    def selected(self) -> list[int]:
        return sorted({item.index for item in self.view.selectedItems()})

    @property
    def rows(self) -> list[list[Cell]]:
        """In the order shown."""
        return [list(self._rows[index]) for index in self._order()]

    def _order(self) -> list[int]:
        shown = [self.view.item(i, 0).index for i in range(self.view.rowCount())]
        return [*shown, *range(len(shown), len(self._rows))]

    def text(self, delimiter: str) -> str:
        names = list(dict.fromkeys(name for details in self._details for name in details))
        lines: list[list[Cell]] = [[*self._context, *self.header, *names]]
        for index in self._order():
            details = (self._details[index].get(name, "") for name in names)
            lines.append([*self._context.values(), *self._rows[index], *details])
        return delimited(lines, delimiter)

    def _export(self) -> None:
        export(self, "Export the table", "figures", {".csv": partial(write_csv, self.text(","))})
