"""The methods of the Compare widget, to be ticked one by one or paper by paper."""

from collections.abc import Iterator

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QListWidget, QListWidgetItem

from ...catalogue.citations import PAPERS
from ...catalogue.entry import Entry
from ...catalogue.registry import ENTRIES
from .trials import title_of

#: By their heading: the qualities of `denoise`, and the catalogue.
GROUPS: dict[str, list[Entry | str]] = {
    "One click": ["best", "fast", "patches"],
    **{paper: [entry for entry in ENTRIES if entry.paper == paper] for paper in PAPERS},
    "Classic filters": [entry for entry in ENTRIES if entry.paper not in PAPERS],
}
METHODS = {title_of(entry): entry for group in GROUPS.values() for entry in group}
_TITLE = Qt.ItemDataRole.UserRole
_TICKED = ("Despeckle", "ROF: primal-dual", "Shi-Osher: primal-dual")
# napari's theme draws no boxes in a list. These colours show on its light and dark ones.
_STYLE = """
QListWidget::indicator { width: 10px; height: 10px; border: 1px solid #8a929b; border-radius: 2px }
QListWidget::indicator:checked { background: #1e90ff }
QListWidget::indicator:indeterminate { background: #8a929b }
"""


class MethodList(QListWidget):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()
        self.setStyleSheet(_STYLE)
        self.setFixedHeight(105)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._groups: list[tuple[QListWidgetItem, list[QListWidgetItem]]] = []
        for heading, entries in GROUPS.items():
            head = QListWidgetItem(heading, self)
            font = head.font()
            font.setBold(True)
            head.setFont(font)
            head.setToolTip("Ticks all methods in this group.")
            members = [QListWidgetItem(title_of(entry), self) for entry in entries]
            for item in members:
                item.setData(_TITLE, item.text())
                is_ticked = item.text() in _TICKED
                item.setCheckState(Qt.CheckState.Checked if is_ticked else Qt.CheckState.Unchecked)
            self._groups.append((head, members))
        self._on_ticked(None)
        self.itemChanged.connect(self._on_ticked)
        self.itemPressed.connect(self.setCurrentItem)

    def ticked(self) -> list[Entry | str]:
        items = (one for one in self._members() if one.checkState() == Qt.CheckState.Checked)
        return [METHODS[one.data(_TITLE)] for one in items]

    def highlighted(self) -> Entry | str | None:
        item = self.currentItem()
        return None if item is None else METHODS.get(item.data(_TITLE))

    def tick(self, entry: Entry | str) -> None:
        self._item(entry).setCheckState(Qt.CheckState.Checked)

    def show_options(self, entry: Entry | str, text: str) -> None:
        """After the method's name."""
        self._item(entry).setText(f"{title_of(entry)}   {text}".strip())

    def _item(self, entry: Entry | str) -> QListWidgetItem:
        return next(one for one in self._members() if one.data(_TITLE) == title_of(entry))

    def _members(self) -> Iterator[QListWidgetItem]:
        return (item for _, members in self._groups for item in members)

    def _on_ticked(self, changed: QListWidgetItem | None) -> None:
        was_blocked = self.blockSignals(True)
        for head, members in self._groups:
            for item in members if changed is head else ():
                item.setCheckState(head.checkState())
            states = {item.checkState() for item in members}
            head.setCheckState(states.pop() if len(states) == 1 else Qt.CheckState.PartiallyChecked)
        self.blockSignals(was_blocked)
