"""The one-click widget."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from magicgui import widgets

from ..._types import Array, Progress
from ...jobs.recipes import Recipe
from ...jobs.settings import FUNCTIONS, PLANES_ONLY
from ...noise.models import check_spec, decode_noise, encode_noise
from ...restore.findings import Findings
from ...stacks.sample import sample_of
from ..forms.controls import as_sentence
from ..forms.declared import DeclaredForm
from ..forms.joint import JointForm, axis_names, series_axes
from ..forms.noise import NoiseForm
from ..viewer.layers import Source, add_plane
from ..viewer.lookahead import watch
from ..viewer.preview import Memory
from ..viewer.results import result_of
from .processor import Processor
from .runner import Work

_FAINT = (
    "That is almost no noise, so little will change. If you see some, choose its kind under "
    "Noise (Ultrasound or OCT, Speckle, Poisson), or set the numbers yourself."
)
_ALIKE = "The planes along {} are alike. Restoring them together will keep more detail."
_SPIKES = "There are hot or dead pixels. They stay unless you tick their box below."
_STRIPES = "Whole rows or columns are offset. Tick Remove stripes below to take that out."


def _doubts(found: list[Findings], neighbour: Array | None) -> list[str]:
    """`neighbour` is the sample of the plane beside the first."""
    each = (one.doubt(None if i else neighbour) for i, one in enumerate(found))
    return [as_sentence(doubt) for doubt in each if doubt]


class EstimatingProcessor(Processor):
    """Shows the noise that it finds, and takes corrections and a strength."""

    has_volumes = True

    def _build_settings(self) -> list[Any]:
        self._form = NoiseForm()
        self._form.family.changed.connect(self._inspect)
        self._declared = DeclaredForm(FUNCTIONS[self.identity["function"]])
        return [*self._form.controls, *self._declared.controls]

    def _inspection(self, source: Source) -> Callable[[Progress], Any]:
        family = self._form.family.value
        nodata = self._axes.settings(self._layer.value, source)["nodata"]
        advise, destripe = (
            self._adviser(source, nodata),
            self._declared.values().get("destripe", False),
        )

        def work(_: Progress) -> tuple[list[Any], list[str]]:
            planes = source.planes_in_view()
            spec = check_spec(family, planes[0].dtype.kind == "c")
            found = [
                Findings.of(sample_of(plane, nodata), spec, source.instrument, destripe)
                for plane in planes
            ]
            return [one.noise for one in found], advise(found)

        return work

    def _adviser(
        self, source: Source, nodata: float | None
    ) -> Callable[[list[Findings]], list[str]]:
        """What says more about the findings, off the GUI thread."""
        return lambda found: _doubts(found, None)

    def _show_inspection(self, findings: tuple[list[Any], list[str]] | str) -> None:
        if isinstance(findings, str):
            self._form.found.value = findings
        else:
            self._form.show_estimates(*findings)

    def _settings(self, ndim: int) -> dict[str, Any]:
        return {"noise": encode_noise(self._form.value()), **self._declared.values()}

    def _show_settings(self, recipe: Recipe) -> None:
        self._form.show(decode_noise(recipe.settings["noise"]))
        self._declared.show(recipe.settings)

    def _for_preview(self, filter: Any, memory: Memory) -> Any:
        """The noise is estimated once, however often the preview is renewed."""
        key = filter.noise, getattr(filter, "requests", None)
        if key not in memory.estimates:
            memory.estimates[key] = filter.survey(memory.sample, ())
        return replace(filter, noise=(memory.estimates[key],))


class Despeckle(EstimatingProcessor):
    """Find a layer's noise and remove it."""

    identity: ClassVar[dict[str, str]] = {"function": "denoise"}
    suffix = "despeckled"

    def _build_settings(self) -> list[Any]:
        self._joint = JointForm(self._chosen, lambda: len(self._chosen_layers()))
        controls = [*super()._build_settings(), self._joint.box]
        self._declared.show({"quality": "best"})
        return controls

    def _connect(self) -> None:
        super()._connect()
        self._flat_quality = ""
        self._control("ndim").changed.connect(self._offer_qualities)
        for control in self._joint.box, self._control("destripe"):
            control.changed.connect(self._inspect_soon)
        for control in self._joint.box, self._control("quality"):
            control.changed.connect(self._suggest_ndim)
        for name in "ndim", "spatial_axes", "channel_axis":
            self._control(name).changed.connect(self._joint.follow_layer)

    def _offer_qualities(self, ndim: int) -> None:
        """In 3-D, Patches gives way to Best. It comes back with the planes."""
        quality = self._control("quality")
        wanted, self._flat_quality = self._flat_quality or quality.value, ""
        if ndim == 3 and wanted == PLANES_ONLY:
            self._flat_quality, wanted = wanted, "best"
        quality.value = wanted

    def _on_layer_changed(self) -> None:
        self._suggest_ndim()
        super()._on_layer_changed()

    def _suggest_ndim(self) -> None:
        """A volume starts in 3-D, unless the user has chosen what needs planes."""
        needs_planes = self._control("quality").value == PLANES_ONLY
        self._axes.suggest_ndim(may_be_volume=not (needs_planes or self._joint.is_along_depth))

    def _on_selection_changed(self) -> None:
        super()._on_selection_changed()
        if not self._is_closed:
            self._joint.follow_layer()

    def _chosen(self) -> tuple[Source, Any] | None:
        try:
            return self._required()
        except ValueError:
            return None

    def _inspect(self) -> None:
        self._joint.follow_layer()
        super()._inspect()

    def _settings(self, ndim: int) -> dict[str, Any]:
        return {**super()._settings(ndim), "joint_axis": self._joint.value()}

    def _show_settings(self, recipe: Recipe) -> None:
        self._joint.show(recipe.settings.get("joint_axis"))
        super()._show_settings(recipe)

    def _build(self) -> list[Any]:
        show_map = widgets.PushButton(
            name="noise_map",
            text="Show noise map",
            tooltip="Adds a layer of the noise's standard deviation at each pixel.",
        )
        show_map.changed.connect(lambda: self._launch(self._map_work))
        return [*super()._build(), show_map]

    def _adviser(
        self, source: Source, nodata: float | None
    ) -> Callable[[list[Findings]], list[str]]:
        names = axis_names(self._layer.value)
        axes = series_axes(source) if self._joint.value() is None else []

        def advise(found: list[Findings]) -> list[str]:
            if all(one.is_faint for one in found):
                return _doubts(found, None) or [_FAINT]
            samples = {axis: sample_of(source.neighbour(axis), nodata) for axis in axes}
            alike = [names[axis] for axis, other in samples.items() if found[0].is_like(other)]
            # Colours may share their noise, so they are no witnesses.
            witnesses = [one for axis, one in samples.items() if not (source.rgb and axis == -1)]
            return [
                *_doubts(found, witnesses[-1] if witnesses else None),
                *[_SPIKES] * any(one.has_spikes for one in found),
                *[_STRIPES] * any(one.has_stripes for one in found),
                *map(_ALIKE.format, alike[:1]),
            ]

        return advise

    def _map_work(self, source: Source, layer: Any) -> Work:
        source = replace(source, depth=None)
        noise = encode_noise(self._form.value())
        recipe = Recipe.of("noise_map", noise=noise, **self._axes.settings(layer, source))

        def work(progress: Progress) -> tuple[Any, float]:
            data = result_of(source, recipe, progress)
            coarsest = data[-1] if isinstance(data, list) else data
            view = replace(
                source,
                levels=[coarsest],
                view=source.view if coarsest is data else (0,) * len(source.view),
            )
            sample = sample_of(view.planes_in_view()[0], recipe.settings.get("nodata"))
            return data, 1.2 * float(np.quantile(np.nan_to_num(sample), 0.99)) or 1.0

        def finish(made: tuple[Any, float]) -> str:
            name = f"{layer.name} noise map"
            shown = add_plane(self._viewer, layer, made[0], layer.translate, name, recipe.settings)
            shown.contrast_limits_range = shown.contrast_limits = 0, made[1]
            shown.colormap, shown.blending = "viridis", "translucent"
            watch(self._viewer, shown, source.spatial)
            return "Done."

        return work, finish
