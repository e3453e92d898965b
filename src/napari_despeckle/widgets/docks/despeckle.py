"""The one-click widget."""

from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from magicgui import widgets

from ..._types import MOST_CHANNELS, Progress, share_of
from ...jobs.recipes import Recipe
from ...jobs.settings import AUTO, DenoisePhase
from ...restore.findings import Findings
from ...restore.phase.denoiser import PhaseDenoiser
from ...restore.priors.registry import PRIORS
from ...stacks.sample import sample_of
from ..forms.joint import JointForm, axis_names, series_axes
from ..forms.suggested import Suggested
from ..parts.inspector import Inspection
from ..parts.restoring import Advise, Restoring, doubts, with_remembered_noise
from ..parts.runner import Work
from ..parts.warm_up import Wanted, for_stacks
from ..viewer.interferograms import TWO_IMAGES, coherence_of
from ..viewer.layers import Source, add_plane
from ..viewer.lookahead import watch
from ..viewer.origin import FILE, is_phase
from ..viewer.preview import Memory
from ..viewer.results import result_of
from .processor import Processor

_FAINT = (
    "This is almost no noise, so the image will hardly change. If you can see noise, choose its "
    "kind under Noise (Ultrasound or OCT, Speckle, Poisson), or tick Set the numbers myself."
)
_ALIKE = (
    "The planes along {} are alike. Unless they show different stains, choose that axis under "
    "Restore together along. This keeps more detail, and more of any faint change between them."
)
_SPIKES = "The image has hot or dead pixels. To remove them, tick Remove hot and dead pixels."
_DAMPED = (
    "Denoising dims events that are too faint to stand out of the noise. To measure intensities, "
    "outline your objects on the result, then measure them on the original with the Metrics "
    "widget."
)
_PHASE = (
    "The phase noise is estimated separately in each part of the image. Areas without fringes stay "
    "noisy."
)
_STRIPES = "The image has stripes along its rows or columns. To remove them, tick Remove stripes."


class Despeckle(Processor):
    """Find a layer's noise and remove it."""

    identity: ClassVar[dict[str, str]] = {"function": "denoise"}
    has_volumes, suffix = True, "despeckled"

    def recipe_for_files(self) -> Recipe:
        """Other files may have frames, though this layer has none. "files" is not for channels."""
        settings, axis = super().recipe_for_files().settings, self._joint.box.value
        if settings["function"] == DenoisePhase.function:
            return Recipe(settings)
        if axis == AUTO:
            return Recipe(settings | {"joint_axis": AUTO})
        is_of_channels = axis == "files" and len(self._saving.exports_of_settings()) == 1
        return Recipe(settings | {"joint_axis": "C"} if is_of_channels else settings)

    def _build_settings(self) -> list[Any]:
        self._restoring = Restoring("denoise", self._subject, self._axes)
        self._restoring.declared.show({"quality": "best"})
        self._joint = JointForm(self._chosen, lambda: len(self._subject.layers()))
        self._flat_quality = ""
        self._phase = widgets.CheckBox(
            name="phase",
            text="Image is a wrapped phase",
            tooltip="For a radar interferogram, in radians. It denoises the fringes without "
            "blurring the jumps from π to −π. Only Quality and Strength apply.",
        )
        self._phase_at_start = Suggested(self._phase)
        return [*self._restoring.controls, self._joint.box, self._phase]

    def _extra_buttons(self) -> list[Any]:
        show_map = widgets.PushButton(
            name="noise_map",
            text="Show noise map",
            tooltip="Adds a layer that shows how strong the noise is at each pixel, as a standard "
            "deviation.",
        )
        show_map.changed.connect(lambda: self._runner.launch(self._map_work))
        self._coherence = widgets.PushButton(
            name="coherence",
            text="Show coherence",
            tooltip="Adds a layer that shows the coherence of the two radar images behind this "
            "phase.",
            visible=False,
        )
        self._coherence.changed.connect(lambda: self._runner.launch(self._coherence_work))
        return [self._coherence, show_map]

    def _connect(self) -> None:
        super()._connect()
        self._subject.regrouped.connect(self._joint.follow_layer)
        self._control("noise").changed.connect(self._inspector.now)
        self._control("ndim").changed.connect(self._offer_qualities)
        for control in self._joint.box, self._control("destripe"), self._phase:
            control.changed.connect(self._inspector.soon)
        for control in self._joint.box, self._control("quality"):
            control.changed.connect(self._suggest_ndim)
        for name in "ndim", "spatial_axes", "channel_axis":
            self._control(name).changed.connect(self._joint.follow_layer)

    def _offer_qualities(self, ndim: int) -> None:
        """In 3-D, Patches gives way to Best. It comes back with the planes."""
        quality = self._control("quality")
        wanted, self._flat_quality = self._flat_quality or quality.value, ""
        if ndim == 3 and 3 not in PRIORS[wanted].classes:
            self._flat_quality, wanted = wanted, "best"
        quality.value = wanted

    def _on_layer_changed(self) -> None:
        layer = self._subject.layer
        self._phase_at_start.suggest(layer is not None and is_phase(layer))
        self._coherence.visible = layer is not None and TWO_IMAGES in layer.metadata
        self._suggest_ndim()
        super()._on_layer_changed()

    def _suggest_ndim(self) -> None:
        """A volume starts in 3-D, unless the user has chosen what needs planes."""
        needs_planes = 3 not in PRIORS[self._control("quality").value].classes
        self._axes.suggest_ndim(may_be_volume=not (needs_planes or self._joint.is_along_depth))

    def _chosen(self) -> tuple[Source, Any] | None:
        try:
            return self._subject.required()
        except ValueError:
            return None

    def _settings(self, layer: Any) -> dict[str, Any]:
        return {**self._restoring.settings(), "joint_axis": self._joint.value()}

    def _recipe_for(self, source: Source, layer: Any) -> Recipe:
        """Beside a layer that is known to be a phase, the others are copied."""
        if not self._phase.value:
            return super()._recipe_for(source, layer)
        recipe = self._recipe(source, layer)
        if recipe.ndim == 3:
            raise ValueError(
                "A wrapped phase cannot be denoised in 3-D. Set Work on to 2-D planes."
            )
        is_copied = not is_phase(layer) and any(map(is_phase, self._subject.layers()))
        settings = recipe.for_phase().settings
        return Recipe(settings | {"bands": []} if is_copied else settings, recipe.entered)

    def _trial_recipe(self) -> Recipe:
        recipe = super()._trial_recipe()
        return recipe.for_phase() if self._phase.value else recipe

    def _to_compile(self) -> Wanted:
        recipe = self._trial_recipe()
        if self._phase.value:
            return [recipe], ()
        plane, volume, series = kinds = for_stacks(recipe)
        if self._control("ndim").value == 3:
            return [volume], kinds
        return [plane if self._joint.value() is None else series], kinds

    def _show_recipe(self, recipe: Recipe, name: str) -> None:
        is_for_phase = recipe.function == DenoisePhase.function
        plain = Recipe.of(**recipe.settings | self.identity) if is_for_phase else recipe
        super()._show_recipe(plain, name)
        self._phase_at_start.choose(is_for_phase)

    def _show_settings(self, recipe: Recipe) -> None:
        self._joint.show(recipe.settings.get("joint_axis"))
        self._restoring.show_settings(recipe)

    def _for_preview(self, filter: Any, memory: Memory) -> Any:
        is_for_phase = isinstance(filter, PhaseDenoiser)
        return filter if is_for_phase else with_remembered_noise(filter, memory)

    def _inspection(self, source: Source) -> Inspection:
        self._joint.follow_layer()
        if self._phase.value:
            return lambda _: _PHASE
        return self._restoring.inspection(self._adviser, self._region)

    def _show_inspection(self, findings: Any) -> None:
        self._restoring.show(findings)

    def _adviser(self, layer: Any, source: Source, nodata: float | None) -> Advise:
        names = axis_names(layer)
        is_alone = self._joint.value() is None
        axes = series_axes(source) if is_alone else []
        is_long = any(source.levels[0].shape[axis] > MOST_CHANNELS for axis in series_axes(source))

        def advise(found: list[Findings]) -> list[str]:
            if all(one.is_faint for one in found):
                return doubts(found, None) or [_FAINT]
            samples = {axis: sample_of(source.neighbour(axis), nodata) for axis in axes}
            alike = [
                names[axis]
                for axis, other in samples.items()
                if source.letters[axis] != "C" and found[0].is_like(other)
            ]
            # Colours may share their noise, so they are no witnesses.
            witnesses = [one for axis, one in samples.items() if not (source.rgb and axis == -1)]
            return [
                *doubts(found, witnesses[-1] if witnesses else None),
                *[_SPIKES] * any(one.has_spikes for one in found),
                *[_STRIPES] * any(one.has_stripes for one in found),
                *map(_ALIKE.format, alike[:1]),
                *[_DAMPED] * (is_long and not found[0].noise.family.domain),
            ]

        return advise

    def _coherence_work(self, source: Source, layer: Any) -> Work:
        if source.is_deferred:
            raise ValueError(
                "This scene is too large to compute its coherence in the viewer. Run the command "
                "`despeckle denoise --phase` on the file instead."
            )
        values = self._restoring.declared.values()
        job = DenoisePhase(values["strength"], values["quality"])

        def finish(data: Any) -> str:
            details = f"{layer.name} coherence", {"function": "coherence"}
            shown = add_plane(self._viewer, layer, data, layer.translate, *details, colormap="gray")
            shown.contrast_limits_range = shown.contrast_limits = 0, 1
            header = replace(shown.metadata[FILE]["header"], channels=["coherence"], roles=[])
            shown.metadata[FILE] |= {"header": header}
            return "Done."

        return partial(coherence_of, layer.metadata[TWO_IMAGES], job), finish

    def _map_work(self, *_: Any) -> Work:
        noise, layers = self._restoring.settings()["noise"], self._subject.shown_channels()
        sources = [replace(self._subject.source(layer), depth=None) for layer in layers]
        jobs = [
            (source, Recipe.of("noise_map", noise=noise, **self._axes.settings(layer, source)))
            for layer, source in zip(layers, sources, strict=True)
        ]

        def work(progress: Progress) -> list[tuple[Any, float]]:
            return [
                _noise_map(*job, share_of(progress, k, len(jobs))) for k, job in enumerate(jobs)
            ]

        def finish(maps: list[tuple[Any, float]]) -> str:
            for layer, (source, recipe), (data, top) in zip(layers, jobs, maps, strict=True):
                name = f"{layer.name} noise map"
                shown = add_plane(self._viewer, layer, data, layer.translate, name, recipe.settings)
                shown.contrast_limits_range = shown.contrast_limits = 0, top
                shown.colormap, shown.blending, shown.gamma = "viridis", "translucent", 1
                watch(self._viewer, shown, source.spatial)
            return "Done."

        return work, finish


def _noise_map(source: Source, recipe: Recipe, progress: Progress) -> tuple[Any, float]:
    """The data of its layer, and the upper contrast limit."""
    data = result_of(source, recipe, progress)
    coarsest = data[-1] if isinstance(data, list) else data
    view = source.view if coarsest is data else (0,) * len(source.view)
    plane = replace(source, levels=[coarsest], view=view).planes_in_view()[0]
    sample = sample_of(plane, recipe.settings.get("nodata"))
    return data, 1.2 * float(np.quantile(np.nan_to_num(sample), 0.99)) or 1.0
