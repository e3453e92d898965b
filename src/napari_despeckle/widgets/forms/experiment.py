"""The controls that choose a table of a paper."""

from typing import Any

from magicgui import widgets

from ...experiments.registry import PAPERS
from ...experiments.table import Case, Paper, Table
from .controls import show_whole_choices

_ALL = "All"


class ExperimentForm:
    def __init__(self) -> None:
        self._name = ""
        self._paper = widgets.ComboBox(
            name="paper",
            label="Paper",
            choices=[(paper.citation, key) for key, paper in PAPERS.items()],
        )
        self._table = widgets.ComboBox(name="paper_table", label="Table", choices=self._tables)
        self._picture = widgets.ComboBox(
            name="picture",
            label="Picture",
            choices=lambda _: self.table.pictures or [("None is needed", "")],
            tooltip="Which of the paper's test pictures your layer is, or replaces.",
        )
        self._case = widgets.ComboBox(
            name="case",
            label="Rows",
            choices=lambda _: [_ALL, *(case.label for case in self.table.cases_of(self.picture))],
            tooltip="Repeat all the table's rows for that picture, or only those of one case.",
        )
        self.controls = [self._paper, self._table, self._picture, self._case]
        self._paper.changed.connect(self._on_paper_chosen)
        self._table.changed.connect(self._on_table_chosen)
        self._picture.changed.connect(self._case.reset_choices)
        self._on_paper_chosen()

    @property
    def paper(self) -> Paper:
        return PAPERS[self._paper.value]

    @property
    def table(self) -> Table:
        return self.paper.table(self._table.value)

    @property
    def picture(self) -> str:
        return str(self._picture.value)

    @property
    def cases(self) -> list[Case]:
        cases = self.table.cases_of(self.picture)
        return [case for case in cases if self._case.value in (_ALL, case.label)]

    def follow(self, name: str) -> None:
        """Choose the picture that a layer's name speaks of."""
        self._name = name
        if picture := self.table.picture_in(name):
            self._picture.value = picture

    def _tables(self, _: Any) -> list[tuple[str, int]]:
        return [(f"{table.number}: {table.title}", table.number) for table in self.paper.tables]

    def _on_paper_chosen(self) -> None:
        with self._table.changed.blocked():
            self._table.reset_choices()
            self._table.value = self.paper.tables[0].number
        show_whole_choices(self._table)
        self._on_table_chosen()

    def _on_table_chosen(self) -> None:
        self._table.tooltip = f"Table {self._table.current_choice}"  # which a narrow box cuts off
        with self._picture.changed.blocked():
            self._picture.reset_choices()
            self.follow(self._name)
        self._case.reset_choices()
        self._case.value = _ALL
