"""The Compare widget: a lab book of methods, sweeps, layers and the papers' tables."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from magicgui import widgets

from ..._notes import note
from ..._types import Progress
from ...experiments.repeating import Finding
from ...restore.in_domain import speckle_in
from ...stacks.sample import sample_of
from ..forms.controls import holding, wrapped_label
from ..forms.experiment import ExperimentForm
from ..forms.layout import Layout
from ..lab_book.book import LabBook
from ..lab_book.of_papers import Experiment, is_experiments_noise
from ..lab_book.of_trials import OnPlane, made_by
from ..lab_book.row import Row
from ..parts.inspector import Inspection
from ..parts.runner import Work
from ..parts.trial_form import METHODS_MODE, SWEEP_MODE, TrialForm
from ..parts.warm_up import Wanted
from ..viewer.layers import Source, clean_origin_of, exact_levels, origin_of
from ..viewer.showing import make_way, side_by_side
from .dock import Dock

_LAYER_MODE, _PAPER_MODE = "layer", "paper"
_MODES = [
    ("Methods", METHODS_MODE),
    ("Values of a parameter", SWEEP_MODE),
    ("A result of your own", _LAYER_MODE),
    ("A table of a paper", _PAPER_MODE),
]


class Compare(Dock):
    def _build(self) -> Layout:
        self._reference = self._subject.optional_layer(
            "reference",
            "Reference",
            "The noise-free image, if you have one. It is needed for PSNR and SSIM, which score "
            "how close a result comes to it.",
        )
        self._mode = widgets.ComboBox(name="mode", label="Compare", choices=_MODES)
        self._own = self._subject.optional_layer(
            "own_result",
            "Result",
            "A denoised version of the layer above, made by any program. Run adds its scores to "
            "the table.",
        )
        self._form, self._experiment = TrialForm(self._subject), ExperimentForm()
        self.book = LabBook(self._viewer)
        self.methods, self.table = self._form.methods, self.book.table
        self._beside = widgets.CheckBox(
            name="side_by_side",
            text="Show the results side by side",
            value=True,
            tooltip="Switches napari's grid on, and hides all other layers.",
        )
        self._caption = wrapped_label("caption")
        forms = [*self._form.controls, self._own, *self._experiment.controls]
        return self._with_settings(
            [self._reference, self._mode, *forms],
            remarks=[self._form.domain.found, self._caption],
            growing=holding("results", self.book.tabs),
            above=[self._beside],
        )

    def _connect(self) -> None:
        self._form.domain.box.changed.connect(self._inspector.now)
        self._mode.changed.connect(self._show_mode)
        self._own.changed.connect(self._subject.on_companion_chosen)
        for signal in self._subject.moved, self._reference.changed, self.book.changed:
            signal.connect(self._mark_staleness)
        self._show_mode()

    def _show_mode(self) -> None:
        mode = self._mode.value
        self._form.show_mode(mode)
        self._own.visible = mode == _LAYER_MODE
        self._reference.visible = mode != _PAPER_MODE
        for control in self._experiment.controls:
            control.visible = mode == _PAPER_MODE
        self._inspector.now()
        self._mark_staleness()

    def _inputs(self) -> Any:
        """Changes with whatever a row's figures depend on, besides its own settings."""
        layers = self._subject.layer, self._subject.present(self._reference)
        data = [
            None if one is None else (one.unique_id, id(exact_levels(one)[0])) for one in layers
        ]
        view = None if layers[0] is None else self._subject.source(layers[0])
        return data, view and (view.order, view.view)

    def _mark_staleness(self) -> None:
        rows = self.book.rows
        inputs = self._inputs() if rows else None
        stale = {
            i for i, row in enumerate(rows) if not row.is_from_a_paper and row.inputs != inputs
        }
        self.table.grey_out(stale)
        if self._mode.value == _PAPER_MODE:
            caption = "The layer must be the clean image. Run adds the paper's noise to it."
        elif len(rows) - 1 in stale:
            caption = (
                "Out of date: the layer, plane or reference has changed since "
                f"{rows[-1].facets.image} was measured. Press Run."
            )
        else:
            caption = "Grey rows were measured on another layer, plane or reference." * bool(stale)
        self._caption.value, self._caption.visible = caption, bool(caption)

    def _inspection(self, source: Source) -> Inspection | None:
        if self._mode.value in (_LAYER_MODE, _PAPER_MODE):
            self._form.domain.say("")
            return None
        planes, domain = source.planes_in_view(), self._form.domain.value() or "auto"
        plane = planes[len(planes) // 2]
        return lambda _: speckle_in(
            sample_of(plane, None), domain, plane.dtype.kind == "c", source.instrument
        )

    def _show_inspection(self, findings: Any) -> None:
        if isinstance(findings, str):
            self._form.domain.say(findings)
        else:
            self._form.domain.show_found(findings)

    def _on_layer_changed(self) -> None:
        layer = self._subject.layer
        find_clean = origin_of if is_experiments_noise(layer) else clean_origin_of
        self._subject.suggest(self._reference, find_clean(layer, self._viewer))
        self._form.follow(layer)
        self._experiment.follow("" if layer is None else layer.name)
        super()._on_layer_changed()
        self._mark_staleness()

    def _to_compile(self) -> Wanted:
        return [trial.recipe for trial in self._form.trials(*self._subject.required())], ()

    def _work(self, source: Source, layer: Any) -> Work:
        if self._mode.value == _PAPER_MODE:
            return self._paper_work(Experiment(self._experiment, source, layer))
        reference = self._subject.present(self._reference)
        plane = OnPlane(source, layer, reference, self._inputs())
        inputs = [one for one in (reference, layer) if one is not None]
        if self._mode.value == _LAYER_MODE:
            return self._layer_work(plane)
        return self._trials_work(plane, source, inputs)

    def _trials_work(self, plane: OnPlane, source: Source, inputs: list[Any]) -> Work:
        layer, form = inputs[-1], self._form
        trials, swept = form.trials(source, layer), form.swept
        cautions = form.cautions(source, trials)

        def work(progress: Progress) -> list[Row]:
            for caution in cautions:
                note(caution)
            return plane.run(trials, progress)

        def finish(rows: list[Row]) -> str:
            make_way(layer, layer, self._viewer)
            results = []
            for index, (row, trial) in enumerate(zip(rows, trials, strict=True)):
                if row.attempt.planes:
                    results.append(plane.add_layer(self._viewer, row, trial))
                    rows[index] = replace(row, title=results[-1].name)
            return self._enter(rows, [*inputs, *results] if results else [], swept)

        return work, finish

    def _layer_work(self, plane: OnPlane) -> Work:
        if (own := self._subject.present(self._own)) is None:
            raise ValueError("Under Result, choose the layer to add to the table")
        measured = own.name, plane.planes_of(own), made_by(own)
        return lambda _: plane.measure(*measured), lambda row: self._enter([row], [])

    def _paper_work(self, experiment: Experiment) -> Work:
        def finish(findings: list[Finding]) -> str:
            rows = experiment.rows(self._viewer, findings)
            swept = next(iter(findings[0].run.varied), "")
            return self._enter(rows, list(experiment.layers.values()), swept)

        return experiment.run, finish

    def _enter(self, rows: Sequence[Row], layers: list[Any], swept: str = "") -> str:
        """Returns the status."""
        self.book.add(rows, swept)
        if layers and self._beside.value:
            side_by_side(layers, self._viewer)
        if failed := sum(bool(row.attempt.failure) for row in rows):
            return f"{failed} failed. The table's last column says why."
        return "Done. Click a heading to sort, or hover over a row to see how it was made."
