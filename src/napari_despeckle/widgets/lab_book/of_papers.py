"""Rows and layers for a table of one of the papers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._types import Array, Progress
from ...experiments.pictures import TOP
from ...experiments.repeating import Finding, note_a_stand_in, repeat
from ...experiments.table import setting_in_words
from ..forms.experiment import ExperimentForm
from ..forms.sheet import Look
from ..parts.trials import check_size
from ..viewer.layers import Source, add_plane, settings_of
from ..viewer.origin import nodata_of
from .captions import Facets, titles
from .row import Row, Scene

#: What the layers of an experiment's images have as their function.
_CLEAN, _NOISY = "clean_for_experiment", "noisy_for_experiment"


def is_experiments_noise(layer: Any) -> bool:
    return layer is not None and settings_of(layer).get("function") == _NOISY


class Experiment:
    """It is made on the GUI thread. `run` is for any other."""

    def __init__(self, form: ExperimentForm, source: Source, layer: Any) -> None:
        self._table, self._cases, self._picture = form.table, form.cases, form.picture
        self._source = f"{form.paper.citation}, Table {form.table.number}"
        is_noisy = is_experiments_noise(layer) or settings_of(layer).get("function") == "add_noise"
        if is_noisy and self._picture:
            raise ValueError(
                f"'{layer.name}' already has noise added. Choose the clean image as the layer: "
                "the experiment adds the paper's noise itself"
            )
        self._name, self._planes = layer.name, source.planes_in_view()
        if self._picture:
            check_size(self._planes[0])
        self._nodata = nodata_of(layer)
        self._place = {
            name: [getattr(layer, name)[axis] for axis in source.plane_axes]
            for name in ("scale", "translate", "units")
        }
        self._plane = ", ".join(map(str, source.view))
        #: The layers so far: the clean ones by their shape, and the noisy ones by their noise.
        self.layers: dict[Any, Any] = {}

    def run(self, progress: Progress) -> list[Finding]:
        note_a_stand_in(self._table, self._picture, self._name)
        planes = [np.asanyarray(plane) for plane in self._planes] if self._picture else []
        if self._nodata is not None:
            planes = [np.ma.masked_equal(plane, self._nodata) for plane in planes]
        return list(repeat(self._table, self._cases, planes, progress, is_traced=True))

    def rows(self, viewer: Any, findings: Sequence[Finding]) -> list[Row]:
        """Adds their layers to the viewer."""
        run = object()  # which the rows of this run alone share
        facets, rows = [self._facets(one) for one in findings], []
        for finding, own, title in zip(findings, facets, titles(facets), strict=True):
            source = {"Reference": self._name, "Plane": self._plane} if finding.images else {}
            details = {"Table": self._source, "Case": finding.case.label, **source}
            row = Row(title, own, finding.figures, details | finding.details, finding.run.options)
            rows.append(self._with_layers(viewer, finding, replace(row, inputs=run)))
        return rows

    def _facets(self, finding: Finding) -> Facets:
        run, label = finding.run, finding.case.label
        if finding.images is None:
            return Facets("", case=label, table=self._source)
        options = {name: setting_in_words(name, run.options[name]) for name in run.varied}
        options |= {"remark": run.remark} if run.remark else {}
        method = run.entry.model.title, run.entry.title
        return Facets(*method, options, label, table=self._source, image=self._name)

    def _with_layers(self, viewer: Any, finding: Finding, row: Row) -> Row:
        images, tried, degradation = finding.images, finding.attempt, finding.case.degradation
        if images is None or tried is None:
            return row
        if (shape := images.clean[0].shape) not in self.layers:
            shrinking = min(self._planes[0].shape) / min(shape)
            place = self._place | {"scale": [size * shrinking for size in self._place["scale"]]}
            self.layers[shape] = viewer.add_image(
                _stacked(images.clean),
                name=f"clean ({self._name})",
                rgb=self._table.is_colour,
                contrast_limits=(0, TOP),
                metadata={"despeckle": {"function": _CLEAN, "source": self._name}},
                **place,
            )
        noise = ", ".join(filter(None, (degradation.blur, degradation.words)))
        if degradation not in self.layers:
            name = f"noisy, {finding.case.label} ({self._name})"
            settings = {"function": _NOISY, "noise": noise, "seed": images.seed}
            self.layers[degradation] = _add(
                viewer, self.layers[shape], images.noisy, name, settings
            )
        noisy = self.layers[degradation]
        if tried.planes:
            result = _add(viewer, noisy, tried.planes, row.title, finding.recipe.settings)
            self.layers[finding] = result
            row = replace(row, title=result.name)
        scene = Scene(images.noisy, images.clean, Look.of(noisy), noise)
        return replace(row, attempt=tried, scene=scene)


def _stacked(planes: Sequence[Array]) -> Array:
    return planes[0] if len(planes) == 1 else np.stack(planes, axis=-1)


def _add(
    viewer: Any, source: Any, planes: Sequence[Array], name: str, settings: dict[str, Any]
) -> Any:
    return add_plane(viewer, source, _stacked(planes), source.translate, name, settings)
