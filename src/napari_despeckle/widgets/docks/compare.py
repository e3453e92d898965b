"""The Compare widget: several methods, or several values of a parameter, on the plane in view."""

import math
from collections.abc import Callable
from typing import Any

from magicgui import widgets
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QListWidget, QListWidgetItem

from ..._checks import number
from ..._types import Progress
from ...catalogue.entry import Entry
from ...catalogue.registry import ENTRIES
from ...catalogue.request import Request
from ...restore.in_domain import speckle_in
from ...stacks.sample import sample_of
from ..forms.controls import holding
from ..forms.domain import DomainForm
from ..forms.numbers import number_box, read_numbers
from ..forms.table import FigureTable
from ..viewer.layers import Source, add_plane, clean_origin_of
from .runner import Runner, Work
from .trials import Outcome, Trial, run_trials, title_of

_CHOICES: list[Entry | str] = ["best", "fast", "patches", *ENTRIES]
_METHODS = {title_of(entry): entry for entry in _CHOICES}
_TICKED = ("Despeckle", "ROF: primal-dual", "Shi-Osher: primal-dual")
_FIRST = ("PSNR (dB)", "SSIM", "Seconds", "Iterations")
_MOST_VALUES = 30
_LARGEST_PLANE = 4096 * 4096


class Compare(Runner):
    def _build_controls(self) -> list[Any]:
        self._reference = self._optional_layer(
            "reference", "Reference", "The clean image, if you have one. It adds PSNR and SSIM."
        )
        self._domain = DomainForm()
        self._mode = widgets.ComboBox(
            name="mode",
            label="Compare",
            choices=[("Methods", "methods"), ("Values of a parameter", "sweep")],
        )
        self.methods = QListWidget()
        self.methods.setFixedHeight(130)
        for title in _METHODS:
            item = QListWidgetItem(title, self.methods)
            item.setCheckState(
                Qt.CheckState.Checked if title in _TICKED else Qt.CheckState.Unchecked
            )
        self._ticked = holding("ticked", self.methods)
        self._method = widgets.ComboBox(name="method", label="Method", choices=list(_METHODS))
        self._parameter = widgets.ComboBox(
            name="parameter", label="Parameter", choices=self._numeric_parameters
        )
        self._values = number_box(
            "values", "Values", "The values to try, with spaces between them."
        )
        self._values.value = "0.5 1 2"
        self.table = FigureTable(sortable=True)
        self.table.setMinimumHeight(170)
        self._method.changed.connect(self._parameter.reset_choices)
        self._mode.changed.connect(self._show_mode)
        self._show_mode()
        return [
            self._reference,
            self._domain.box,
            self._domain.found,
            self._mode,
            self._ticked,
            self._method,
            self._parameter,
            self._values,
        ]

    def _build(self) -> list[Any]:
        return [*super()._build(), holding("results", self.table)]

    def _connect(self) -> None:
        super()._connect()
        self._domain.box.changed.connect(self._inspect)

    def _inspection(self, source: Source) -> Callable[[Progress], Any]:
        planes, domain = source.planes_in_view(), self._domain.value() or "auto"
        plane = planes[len(planes) // 2]
        return lambda _: speckle_in(
            sample_of(plane, None), domain, plane.dtype.kind == "c", source.instrument
        )

    def _show_inspection(self, findings: Any) -> None:
        self._domain.show_found(findings)
        if isinstance(findings, str):
            self._domain.found.value = findings

    def _numeric_parameters(self, _: Any) -> list[str]:
        entry = _METHODS[self._method.value]
        if isinstance(entry, str):
            return ["strength"]
        limits = () if entry.is_one_pass else ("max_iter", "tol")
        return [*(p.name for p in entry.parameters if p.kind in (float, int)), *limits]

    def _show_mode(self) -> None:
        self._ticked.visible = self._mode.value == "methods"
        for control in self._method, self._parameter, self._values:
            control.visible = self._mode.value == "sweep"

    def _on_layer_changed(self) -> None:
        self._suggest(self._reference, clean_origin_of(self._present(self._layer), self._viewer))
        super()._on_layer_changed()

    def _trials(self) -> list[Trial]:
        if self._mode.value == "methods":
            items = (self.methods.item(i) for i in range(self.methods.count()))
            ticked = [item.text() for item in items if item.checkState() == Qt.CheckState.Checked]
            if not ticked:
                raise ValueError("Tick at least one method")
            return [Trial(_METHODS[title], {}, self._domain.value()) for title in ticked]
        entry, name, values = (
            _METHODS[self._method.value],
            self._parameter.value,
            read_numbers(self._values),
        )
        if not 0 < len(values) <= _MOST_VALUES:
            raise ValueError(
                f"Values must hold 1 to {_MOST_VALUES} numbers, with spaces between them"
            )
        trials = [
            Trial(entry, {name: int(v) if v.is_integer() else v}, self._domain.value())
            for v in values
        ]
        for trial in trials:
            if isinstance(entry, str):
                number(name, trial.options[name], at_least=0)
            else:
                Request.of(entry, **trial.options)
        return trials

    def _work(self, source: Source, layer: Any) -> Work:
        trials, clean, planes = (
            self._trials(),
            self._present(self._reference),
            source.planes_in_view(),
        )
        if planes[0].size > _LARGEST_PLANE:
            raise ValueError("The plane is too large to compare methods on: crop it first")
        truth = None if clean is None else source.matching(layer, clean).planes_in_view()
        context = {"Layer": layer.name, "Reference": "" if clean is None else clean.name}

        def finish(outcomes: list[Outcome]) -> str:
            found = dict.fromkeys(name for outcome in outcomes for name in outcome.figures)
            names = sorted(found, key=lambda name: _FIRST.index(name) if name in _FIRST else 9)
            rows = [
                [o.trial.title, *(o.figures.get(name, math.nan) for name in names)]
                for o in outcomes
            ]
            self.table.fill(["Method", *names], rows, context)
            for outcome in outcomes:
                if outcome.planes:
                    placed = source.placed(layer, outcome.planes, (0, 0))
                    add_plane(
                        self._viewer,
                        layer,
                        *placed,
                        outcome.trial.title,
                        outcome.trial.recipe.settings,
                    )
            failed = sum(not outcome.planes for outcome in outcomes)
            return (
                f"{failed} failed: see the last column."
                if failed
                else "Done. Click a heading to sort."
            )

        return lambda progress: run_trials(
            trials, planes, truth, source.instrument, progress
        ), finish
