"""A dock whose controls make a recipe, which turns layers into new ones or into a file."""

from collections.abc import Sequence
from typing import Any, ClassVar

from magicgui import widgets
from napari.settings import get_settings

from ...jobs.recipes import Recipe
from ...stacks.tiles import Filter
from ..forms.axes import AxesForm
from ..forms.controls import button, row
from ..forms.layout import Layout
from ..parts.before_after import BeforeAfter
from ..parts.live_preview import LivePreview
from ..parts.open_docks import OPEN_DOCKS
from ..parts.region import RegionChoice
from ..parts.runner import Work
from ..parts.saving import Saving
from ..parts.warm_up import Wanted
from ..viewer.channels import channels_of
from ..viewer.jobs import Job, add_results, as_one_run, data_of, is_lazy, job_behind
from ..viewer.layers import Source, origin_of
from ..viewer.naming import settings_in_words, title_of
from ..viewer.origin import is_ancillary, is_phase
from ..viewer.preview import Memory
from ..viewer.split import Pair
from .batch import open_batch
from .dock import Dock

#: The labels whose text comes and goes.
_REMARKS = ("found", "note")


class Processor(Dock):
    has_preview, has_volumes = True, False
    #: The entries of a recipe that say that it belongs to this widget.
    identity: ClassVar[dict[str, str]]

    @property
    def suffix(self) -> str:
        """Follows the source's name in the result's."""
        raise NotImplementedError

    @property
    def title(self) -> str:
        return title_of(Recipe(self.identity))

    def recipe_for_files(self) -> Recipe:
        """The present settings, with all that each file can say left to that file."""
        if self._subject.layer is None:
            return self._trial_recipe()
        recipe = self._saving.exports_of_settings()[0].reusable_recipe
        return Recipe({name: one for name, one in recipe.settings.items() if name != "bands"})

    def _build_settings(self) -> Sequence[Any]:
        raise NotImplementedError

    def _settings(self, layer: Any) -> dict[str, Any]:
        """Read the controls as a recipe's settings. Raise ValueError if one holds nonsense."""
        raise NotImplementedError

    def _show_settings(self, recipe: Recipe) -> None:
        raise NotImplementedError

    def _for_preview(self, filter: Filter, memory: Memory) -> Filter:
        return filter

    def _extra_buttons(self) -> Sequence[Any]:
        return ()

    def _build(self) -> Layout:
        subject, shared = self._subject, (self._subject, self._runner, self.native)
        self._axes = AxesForm(lambda: subject.layer, self.has_volumes)
        subject.spatial_of = lambda layer: self._axes.spatial(layer, self._viewer)
        self._live = LivePreview(*shared, self._recipe_for, self._for_preview)
        self._views = BeforeAfter(*shared, self._pairs)
        self._saving = Saving(*shared, self._jobs, self._show_recipe)
        batch = button(
            "batch", self._open_batch, "Runs these settings on a folder of files.", "Batch…"
        )
        self._background = widgets.CheckBox(
            name="background",
            text="Load planes in the background",
            tooltip="Keeps napari responsive while it computes the planes of a large result. This "
            "is napari's own 'Render Images Asynchronously' setting, and it applies to all layers.",
        )
        if not self.has_preview:
            self._live.box.visible = False
        own, (ndim, *axes) = self._build_settings(), self._axes.controls
        settings = [subject.all_channels, *(one for one in own if one.name not in _REMARKS), ndim]
        self._region = RegionChoice(subject, is_offered=self.has_preview)
        settings += [self._region.box] * self.has_preview
        for control in (*settings, *axes):
            if not isinstance(control, widgets.Label):
                control.changed.connect(self._on_setting_changed)
        return self._with_settings(
            settings,
            folded=[*axes, self._background],
            remarks=[one for one in own if one.name in _REMARKS],
            saving=self._saving.options,
            above=[self._live.box, *self._extra_buttons()],
            below=[
                self._views.row,
                self._saving.buttons,
                row("onward", self._saving.methods_button, batch),
            ],
            messages=self._live.messages,
        )

    def _connect(self) -> None:
        self._background.changed.connect(self._set_background)
        self._live.shown.connect(self._views.offer)
        self._subject.regrouped.connect(self._name_the_button)
        for control in self._axes.controls:
            control.changed.connect(self._inspector.soon)
        for signal in self._region.box.changed, self._region.painted:
            signal.connect(self._inspector.soon)
        self._region.painted.connect(self._on_setting_changed)
        OPEN_DOCKS.add(self, self._viewer)

    def _on_parent_changed(self) -> None:
        super()._on_parent_changed()
        if self._subject.is_closed:
            OPEN_DOCKS.remove(self)
        else:
            OPEN_DOCKS.add(self, self._viewer)

    def _open_batch(self) -> None:
        open_batch(self._viewer, self)

    def _recipe(self, source: Source, layer: Any) -> Recipe:
        settings = self._settings(layer) | self._region.setting(layer, source)
        recipe = Recipe.of(**self.identity, **settings, **self._axes.settings(layer, source))
        return Recipe(recipe.settings, dict.fromkeys(self._axes.left_to_file(layer)))

    def _recipe_for(self, source: Source, layer: Any) -> Recipe:
        """A mask, or a band without noise, is copied, unless the user has chosen nothing else."""
        recipe, others = self._recipe(source, layer), self._subject.layers()
        is_copied = is_ancillary(layer) and not all(map(is_ancillary, others))
        if is_phase(layer):
            is_copied = not all(map(is_phase, others))
            recipe = recipe if is_copied else recipe.for_phase()
        return Recipe(recipe.settings | {"bands": []}) if is_copied else recipe

    def _to_compile(self) -> Wanted:
        return [self._trial_recipe()], ()

    def _trial_recipe(self) -> Recipe:
        return Recipe.of(**self.identity, **self._settings(self._subject.layer))

    def _show_recipe(self, recipe: Recipe, name: str) -> None:
        if any(recipe.settings.get(key) != value for key, value in self.identity.items()):
            raise ValueError(
                f"{name} is a recipe for the {title_of(recipe)} widget. Load it there."
            )
        self._axes.show(recipe)
        self._region.show(recipe.settings.get("region"))
        self._show_settings(recipe)

    def _job(self, layer: Any) -> Job:
        source = self._subject.source(layer)
        recipe = self._recipe_for(source, layer)
        words = "copied" if recipe.settings.get("bands") == [] else settings_in_words(recipe)
        name = f"{layer.name} {self.suffix}" + f" ({words})" * bool(words)
        return Job.of(layer, source, recipe, name)

    def _jobs(self, layers: Sequence[Any]) -> list[Job]:
        return as_one_run([self._job(one) for one in layers])

    def _work(self, source: Source, layer: Any) -> Work:
        layers = self._subject.layers()
        jobs = self._jobs(layers)
        self._inspector.now()
        if self.has_preview and source.view and not source.is_deferred:
            self._live.show_during_run()  # a stack takes a while

        def finish(data: list[Any]) -> str:
            self._live.box.value = False
            results = add_results(self._viewer, layers, jobs, data, self._live.layers)
            self._saving.offer(results)
            self._views.offer()
            lazily = " Each part is computed as you view it." * is_lazy(results[0])
            return f"Done.{lazily}"

        return lambda progress: data_of(jobs, progress), finish

    def _pairs(self) -> list[Pair]:
        """The preview, or else the selected result, or else the layer's newest."""
        if not (viewer := self._viewer):
            return []
        pairs = self._live.layers.pairs
        if not pairs:
            results = [one for one in viewer.layers if job_behind(one)]
            channels = self._subject.channels()
            wanted = [one for one in results if origin_of(one, viewer) in channels]
            wanted += [one for one in results if one is viewer.layers.selection.active]
            afters = channels_of(wanted[-1], viewer).values() if wanted else ()
            pairs = [(origin_of(after, viewer), after) for after in afters]
        return [pair for pair in pairs if all(one in viewer.layers for one in pair)]

    def _on_layer_changed(self) -> None:
        self._axes.follow_layer()
        self._inspector.now()
        layer = self._subject.layer
        self._background.visible = layer is not None and Source.of(layer, self._viewer).is_deferred
        with self._background.changed.blocked():
            self._background.value = get_settings().experimental.async_
        self._on_setting_changed()

    def _on_setting_changed(self) -> None:
        self._saving.offer(())
        OPEN_DOCKS.changed.emit()
        self._live.on_setting_changed()

    def _name_the_button(self) -> None:
        layers = self._subject.layers()
        kind = "channels" if layers == self._subject.channels() else "layers"
        self._runner.button.text = f"Run on {len(layers)} {kind}" if len(layers) > 1 else "Run"

    def _set_background(self, on: bool) -> None:
        get_settings().experimental.async_ = on
