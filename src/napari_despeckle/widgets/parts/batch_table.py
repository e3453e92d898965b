"""The rows of the Batch dock: one for each image, with what became of it."""

from collections.abc import Sequence
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import (
    QAbstractItemView,
    QHeaderView,
    QStyledItemDelegate,
    QTableWidget,
    QTableWidgetItem,
)

from ..._notes import Note
from ...cli.outcome import Outcome
from ..forms.controls import as_sentence
from ..viewer.plain_text import as_tooltip

_HEADINGS = {"Image": 140, "Status": 85, "Noise found": 165, "Warnings": 115}
_STATUS = 1
# From Okabe and Ito's palette, as in the plots.
_FAILED, _WARNED = QColor("#D55E00"), QColor("#E69F00")


def in_dock_words(text: str) -> str:
    """An error of the command names its option."""
    text = text.replace("add --overwrite", "tick Replace existing files").removesuffix(".")
    return text + ". For such files, set Work on to 2-D planes" * ("no third spatial axis" in text)


def warnings_of(outcome: Outcome) -> str:
    texts: Sequence[Note | str] = [in_dock_words(outcome.error)] if outcome.error else outcome.found
    return " ".join(map(as_sentence, texts))


class _WithoutMiddle(QStyledItemDelegate):  # type: ignore[misc]
    """Names differ at their ends, while a sentence is read from its start."""

    def initStyleOption(self, option: Any, index: Any) -> None:
        super().initStyleOption(option, index)
        option.textElideMode = Qt.TextElideMode.ElideMiddle


class BatchTable(QTableWidget):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(0, len(_HEADINGS))
        self.setHorizontalHeaderLabels([*_HEADINGS])
        for column, width in enumerate(_HEADINGS.values()):
            self.setColumnWidth(column, width)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        self.horizontalHeader().setStretchLastSection(True)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(20)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setItemDelegateForColumn(0, _WithoutMiddle(self))
        self.setWordWrap(False)
        self.setMinimumHeight(120)

    @property
    def full_width(self) -> int:
        return sum(_HEADINGS.values())

    @property
    def selected_row(self) -> int | None:
        return next((item.row() for item in self.selectedItems()), None)

    def list_images(self, names: Sequence[str]) -> None:
        self.setRowCount(0)
        self.setRowCount(len(names))
        for row, name in enumerate(names):
            self._fill(row, [name, "Waiting", "", ""])

    def show_status(self, row: int, text: str) -> None:
        self.item(row, _STATUS).setText(text)
        self.item(row, _STATUS).setToolTip(text)

    def show_outcome(self, row: int, outcome: Outcome) -> None:
        warnings = warnings_of(outcome)
        self._fill(row, [outcome.input.title, outcome.status.capitalize(), outcome.noise, warnings])
        if warnings:
            self.item(row, _STATUS).setForeground(_FAILED if outcome.error else _WARNED)

    def _fill(self, row: int, cells: Sequence[str]) -> None:
        for column, text in enumerate(cells):
            item = QTableWidgetItem(text)
            item.setToolTip(as_tooltip(text))
            self.setItem(row, column, item)
