"""The page of the Metrics panel that measures objects in the source, and plots their traces."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from qtpy.QtWidgets import QPushButton, QVBoxLayout, QWidget

from ..._types import Array, Progress, share_of
from ...jobs.recipes import Recipe
from ...metrics._regions import COLUMNS, Table, by_axis, table_of
from ..forms.chart import Chart
from ..forms.plot import Plot
from ..forms.table import FigureTable
from ..viewer.layers import Source
from ..viewer.objects import Objects

#: The plot shows the traces of so many objects, or of those that are selected in the table.
_MOST_TRACES = 6


def measured(
    channels: Mapping[str, tuple[Source, float | None]], objects: Objects, progress: Progress
) -> Table:
    """For each channel's source and nodata value. Several channels get a column of their names."""
    tables = []
    for k, (name, (source, nodata)) in enumerate(channels.items()):
        stack = source.stack(Recipe({"function": "regions", "nodata": nodata}))
        table = table_of(stack, objects(stack), "auto", share_of(progress, k, len(channels)))
        named = {"channel": np.full(len(table["label"]), name)} if len(channels) > 1 else {}
        tables.append(named | by_axis(table, stack))
    return {name: np.concatenate([one[name] for one in tables]) for name in tables[0]}


class ObjectsPage(QWidget):  # type: ignore[misc]
    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self.measure = QPushButton("Measure objects")
        self.measure.setToolTip(
            "Measures each object's intensity and its standard error in every plane. If a layer is "
            "chosen under Before, that one is measured, so denoising cannot bias the numbers."
        )
        self.table, self.traces = FigureTable(sortable=False), Plot(viewer, "plane")
        self.traces.hide()
        self._columns: Table = {}
        self.table.view.itemSelectionChanged.connect(self._draw)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for part in self.measure, self.table, self.traces:
            layout.addWidget(part)

    def fill(self, columns: Table, context: dict[str, str]) -> None:
        self._columns = columns
        self.table.view.clearSelection()
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        self.table.fill([*columns], [*rows], context)
        self._draw()

    def _draw(self) -> None:
        """A trace runs along the longest axis, and each other index has its own."""
        columns = self._columns
        axes = [name for name in columns if name not in (*COLUMNS, "channel")]
        self.traces.setVisible(bool(axes) and len(columns["label"]) > 0)
        if self.traces.isHidden():
            return
        along = max(axes, key=lambda name: columns[name].max())
        keys = ["label", *(name for name in columns if name not in (*COLUMNS, along))]
        selected = sorted({item.row() for item in self.table.view.selectedItems()})
        curves: dict[str, Array] = {}
        for row in selected or np.flatnonzero(columns[along] == columns[along][0]):
            if len(curves) < _MOST_TRACES:
                own = np.all([columns[key] == columns[key][row] for key in keys], 0)
                name = ", ".join(f"{key} {columns[key][row]}" for key in keys)
                curves[name] = np.full(columns[along].max() + 1, np.nan)
                curves[name][columns[along][own]] = columns["mean"][own]
        self.traces.chart = Chart(along)
        self.traces.draw(curves, "Select rows of the table to plot their means.")
