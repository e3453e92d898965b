"""Rows for methods that are run on the plane in view, and for layers that are measured there."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..._types import Progress
from ...experiments.attempt import Attempt
from ...experiments.table import setting_in_words
from ...jobs.recipes import Recipe
from ...jobs.settings import FUNCTIONS
from ..forms.domain import AS_IN_THE_PAPER
from ..forms.sheet import Look
from ..parts.trials import Bench, Trial, check_size, read
from ..viewer.layers import Source, add_plane, exact_levels, settings_of
from ..viewer.origin import nodata_of
from .captions import Facets, titles
from .row import Row, Scene


class OnPlane:
    """It is made on the GUI thread. `run` and `measure` are for any other."""

    def __init__(self, source: Source, layer: Any, reference: Any, inputs: Any) -> None:
        self._source, self._layer, self._inputs = source, layer, inputs
        self._planes, self._nodata = source.planes_in_view(), nodata_of(layer)
        check_size(self._planes[0])
        self._clean = None if reference is None else self.planes_of(reference)
        self._look = Look.of(layer if reference is None else reference)
        plane = ", ".join(map(str, source.view))
        self._name = layer.name + f", plane {plane}" * bool(plane)
        self._details = {
            "Layer": layer.name,
            "Plane": plane,
            "Reference": "" if reference is None else reference.name,
            "Noise": made_by(layer) if settings_of(layer).get("function") == "add_noise" else "",
        }

    def planes_of(self, other: Any) -> list[Any]:
        """A layer of one plane goes with the plane in view, unless it lies on another."""
        source, levels = self._source, exact_levels(other)
        shape = tuple(levels[0].shape[: other.ndim])
        is_alike = bool(other.rgb) == source.rgb and shape[-2:] == self._planes[0].shape
        if not (source.view and is_alike and math.prod(shape[:-2]) == 1):
            return source.matching(self._layer, other).planes_in_view()
        if other.ndim == self._layer.ndim:
            place = self._layer.world_to_data(other.data_to_world((0,) * other.ndim))
            if (
                tuple(round(place[axis]) for axis in source.order[: len(source.view)])
                != source.view
            ):
                raise ValueError(
                    f"'{other.name}' lies on another plane than the one in view. Move to that "
                    "plane first."
                )
        order = tuple(range(levels[0].ndim))
        return Source(levels, source.rgb, order, (0,) * (other.ndim - 2)).planes_in_view()

    def run(self, trials: Sequence[Trial], progress: Progress) -> list[Row]:
        bench = self._bench()
        attempts = bench.run(trials, progress)
        facets = [replace(_facets(trial), image=self._name) for trial in trials]
        # Under Auto, a name is silent on the domain unless that changes what its numbers mean.
        named = [
            replace(one, domain=None) if trial.domain == "auto" and not trial.options else one
            for trial, one in zip(trials, facets, strict=True)
        ]
        return [
            replace(
                self._row(bench, title, one, tried, trial.details(tried)), options=trial.options
            )
            for trial, title, one, tried in zip(
                trials, titles(named), facets, attempts, strict=True
            )
        ]

    def measure(self, name: str, planes: list[Any], recipe: str) -> Row:
        facets = Facets(name, image=self._name)
        return self._row(self._bench(), name, facets, Attempt(read(planes)), {"Recipe": recipe})

    def add_layer(self, viewer: Any, row: Row, trial: Trial) -> Any:
        data, translate = self._source.placed(self._layer, row.attempt.planes, (0, 0))
        # If it were additive, the results would add up without the grid.
        details = row.title, trial.recipe.settings
        return add_plane(viewer, self._layer, data, translate, *details, blending="translucent")

    def _bench(self) -> Bench:
        return Bench(self._planes, self._clean, self._nodata, self._source.instrument)

    def _row(
        self, bench: Bench, title: str, facets: Facets, tried: Attempt, details: dict[str, str]
    ) -> Row:
        figures = bench.figures(tried.planes) | tried.costs if tried.planes else {}
        peak = {"Peak": f"{bench.peak:.10g}" if bench.peak else ""}
        scene = Scene(bench.noisy, bench.clean, self._look)
        return Row(
            title, facets, figures, self._details | peak | details, {}, tried, scene, self._inputs
        )


def made_by(layer: Any) -> str:
    """The recipe of one of our results, and nothing for any other layer."""
    settings = {k: v for k, v in settings_of(layer).items() if k not in ("source", "source_id")}
    is_ours = settings.get("function") in FUNCTIONS
    return json.dumps(Recipe(settings).document(), default=str) if is_ours else ""


def _facets(trial: Trial) -> Facets:
    options = {name: setting_in_words(name, value) for name, value in trial.options.items()}
    blur = f"blur: {trial.blur.words}" if trial.blur else ""
    if isinstance(entry := trial.entry, str):
        model = "Deblur" if trial.blur else "Despeckle"
        return Facets(model, "" if entry == "best" else entry, options, blur=blur)
    domain = AS_IN_THE_PAPER.lower() if trial.domain is None else f"domain {trial.domain}"
    return Facets(entry.model.title, entry.title, options, blur=blur, domain=domain)
