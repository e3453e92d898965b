"""A runner that turns a layer into a new one or into a file, with a live preview and recipes."""

import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from magicgui import widgets
from napari.settings import get_settings
from qtpy.QtCore import QTimer

from ..._types import Progress
from ...files.staging import write_text
from ...jobs.recipes import Recipe
from ...stacks.tiles import Filter
from ..forms.axes import AxesForm
from ..forms.controls import LayerBox, delayed, row, wrapped_label
from ..viewer import export
from ..viewer.layers import Source, add_plane, finest, itself
from ..viewer.lookahead import watch
from ..viewer.naming import settings_in_words
from ..viewer.origin import image_of
from ..viewer.preview import Memory, Preview
from ..viewer.results import result_of, warm_up
from ..viewer.task import Task
from .comparing import Comparing
from .runner import Work

#: How each result layer was made. It outlives the source layer and the widget.
_EXPORTS: "weakref.WeakKeyDictionary[Any, export.Export]" = weakref.WeakKeyDictionary()


class Processor(Comparing):
    has_preview, has_volumes = True, False
    #: The entries of a recipe that say that it belongs to this widget.
    identity: ClassVar[dict[str, str]]

    @property
    def suffix(self) -> str:
        """Follows the source's name in the result's."""
        raise NotImplementedError

    def _build_settings(self) -> Sequence[widgets.Widget]:
        raise NotImplementedError

    def _settings(self, ndim: int) -> dict[str, Any]:
        """Read the controls as a recipe's settings. Raise ValueError if one holds nonsense."""
        raise NotImplementedError

    def _show_settings(self, recipe: Recipe) -> None:
        raise NotImplementedError

    def _for_preview(self, filter: Filter, memory: Memory) -> Filter:
        return filter

    def _build_controls(self) -> Sequence[widgets.Widget]:
        self._axes = AxesForm(lambda: self._present(self._layer), self.has_volumes)
        self._settings_controls: list[Any] = [*self._build_settings(), *self._axes.controls]
        self._live = widgets.CheckBox(
            name="preview",
            text="Live preview",
            visible=None if self.has_preview else False,
            tooltip="Solves the part in view again whenever you change a setting or move the view.",
        )
        self._background = widgets.CheckBox(
            name="background",
            text="Load planes in the background",
            tooltip="Keeps napari responsive while a lazy result computes. This is napari's own "
            "'Render Images Asynchronously' setting, and holds for all layers.",
        )
        self._problem, self._busy = wrapped_label("problem"), wrapped_label("busy")
        self._problem.visible = self._busy.visible = self._was_busy = self._is_previewing_run = (
            False
        )
        self._offered: Any = None
        self._latest: Callable[[], Any] = lambda: None
        return [*self._settings_controls, self._live, self._background, self._problem, self._busy]

    def _build(self) -> Sequence[widgets.Widget]:
        self._saved = LayerBox(
            name="saved",
            label="Save from",
            choices=lambda _: [
                ("The settings above", ""),
                *(pair for pair in self._image_layers() if itself(pair[1]) in _EXPORTS),
            ],
            tooltip="Whose recipe or pixels the buttons below save.",
        )
        buttons = []
        for name, action, tooltip in (
            ("save_result", self._save_result, "Computes all of it, straight into a file."),
            ("save_recipe", self._save_recipe, "For this widget, or for `despeckle --recipe`."),
            ("load_recipe", self._load_recipe, "Sets the controls from a saved recipe."),
        ):
            text = name.replace("_", " ").capitalize()
            buttons.append(widgets.PushButton(name=name, text=text, tooltip=tooltip))
            buttons[-1].changed.connect(action)
        self._save_button = buttons[0]
        self._files = row("files", *buttons)
        return [*super()._build(), self._saved, self._files]

    def _connect(self) -> None:
        super()._connect()
        self._preview = Preview(self._viewer, self.native, self._show_preview_status)
        self._preview_soon = delayed(self.native, 10, self._renew_preview)
        # The view's corners are known only once napari has drawn it.
        self._preview_later = delayed(self.native, 150, self._renew_preview)
        self._check_soon = delayed(self.native, 300, self._check_settings)
        self._warming, self._views.enabled = Task(self.native), False
        delayed(self.native, 100, self._warm_up)()
        activity = QTimer(self.native)
        activity.timeout.connect(self._show_activity)
        activity.start(200)
        self._background.changed.connect(self._set_background)
        for control in [*self._settings_controls, self._live]:
            if not isinstance(control, widgets.Label):
                control.changed.connect(self._on_setting_changed)
        for control in self._axes.controls:
            control.changed.connect(self._on_view_moved)
        if self._viewer:
            camera = getattr(self._viewer, "scene", self._viewer).camera
            camera.events.center.connect(self._on_camera_moved)
            camera.events.zoom.connect(self._on_camera_moved)

    def _source(self, layer: Any) -> Source:
        return Source.of(layer, self._viewer, self._axes.spatial(layer, self._viewer))

    def _recipe(self, source: Source, layer: Any) -> Recipe:
        settings = self._settings(len(source.spatial))
        return Recipe.of(**self.identity, **settings, **self._axes.settings(layer, source))

    def _export(self, source: Source, layer: Any) -> export.Export:
        recipe = self._recipe(source, layer)
        words = settings_in_words(recipe)
        name = f"{layer.name} {self.suffix}" + f" ({words})" * bool(words)
        return export.Export.of(layer, source, recipe, name)

    def _chosen_layers(self) -> list[Any]:
        """All selected layers, if the one in the box is among them."""
        layer, selected = self._present(self._layer), self._selected() if self._viewer else []
        return selected if layer in selected else [] if layer is None else [layer]

    def _work(self, source: Source, layer: Any) -> Work:
        layers = self._chosen_layers()
        sources = [self._source(one) for one in layers]
        exports = [self._export(*pair) for pair in zip(sources, layers, strict=True)]
        is_joint = exports[0].recipe.settings.get("joint_axis") == "files"
        together = Source.stacked(sources) if is_joint else None
        # A stack takes a while, and meanwhile the preview shows the plane in view.
        self._is_previewing_run = self.has_preview and bool(source.view) and not source.is_deferred
        self._preview_soon()

        def work(progress: Progress) -> list[Any]:
            if together:
                data = result_of(
                    together, Recipe(exports[0].recipe.settings | {"joint_axis": 0}), progress
                )
                return [
                    [level[i] for level in data] if isinstance(data, list) else data[i]
                    for i in range(len(layers))
                ]
            return [
                result_of(one, made.recipe, lambda part, i=i: progress((i + part) / len(layers)))  # type: ignore[misc]
                for i, (one, made) in enumerate(zip(sources, exports, strict=True))
            ]

        def finish(results: list[Any]) -> str:
            self._live.value = False
            for layer, one, made, data in zip(layers, sources, exports, results, strict=True):
                if layer not in self._viewer.layers:
                    continue
                details = made.name, made.recipe.settings
                result = self._preview.become(layer, data, *details)
                if result is None:
                    result = add_plane(self._viewer, layer, data, layer.translate, *details)
                watch(self._viewer, result, one.spatial)
                if layer.blending == "additive":  # or the result would be added to its noise
                    layer.visible = False
                if is_joint:
                    made = replace(
                        made,
                        image=image_of(layer, finest(data, result.multiscale), one.spatial),
                        is_done=True,
                    )
                _EXPORTS[itself(result)], self._latest = made, weakref.ref(itself(result))
                self._saved.reset_choices()
                self._saved.value = result
            self._preview.clear()
            self._offer_views()
            is_lazy = not isinstance(results[0], np.ndarray)
            return "Done. Each part is computed as you view it." if is_lazy else "Done."

        return work, finish

    def _after(self) -> Any:
        active = self._viewer.layers.selection.active
        if self._preview.layer is not None:
            return self._preview.layer
        return active if active is not None and itself(active) in _EXPORTS else self._latest()

    def _rarely_used(self) -> Sequence[widgets.Widget]:
        return [*self._axes.controls, self._background, self._saved, self._files]

    def _on_selection_changed(self) -> None:
        super()._on_selection_changed()
        if not self._is_closed:
            count = len(self._chosen_layers())
            self._run.text = f"Run on {count} layers" if count > 1 else "Run"

    def _warm_up(self) -> None:
        if self._is_closed:
            return
        with suppress(TypeError, ValueError):  # the controls may lack something as yet
            recipe = Recipe.of(**self.identity, **self._settings(2))
            self._warming.start(
                lambda progress: warm_up(recipe, progress), lambda _: None, lambda _: None
            )

    def _show_activity(self) -> None:
        """It is called now and then, so that brief work does not flicker."""
        is_busy = self._warming.is_running or (self._preview.is_busy and not self._task.is_running)
        if is_busy and self._was_busy:
            self._busy.value = (
                "Getting ready. After installing, that takes some seconds."
                if self._warming.is_running
                else "Updating the preview…"
            )
        self._busy.visible, self._was_busy = is_busy and self._was_busy, is_busy

    def _check_settings(self) -> None:
        """Say at once if they cannot work together, and not only on Run."""
        layer, problem = self._present(self._layer), ""
        try:
            if layer is not None and not self._is_closed:
                self._recipe(self._source(layer), layer)
        except (TypeError, ValueError) as error:
            problem = f"Cannot run: {error}"
        self._problem.value, self._problem.visible = problem, bool(problem)

    def _to_save(self) -> export.Export:
        result = self._present(self._saved)
        return self._export(*self._required()) if result is None else _EXPORTS[itself(result)]

    def _save_result(self) -> None:
        with self._reporting():
            made = self._to_save()
            if output := export.ask_for_output(self.native, made.name):
                self._begin(
                    lambda progress: made.write(output, progress),
                    lambda _: f"Saved {output.path}",
                    made,
                )

    def _save_recipe(self) -> None:
        with self._reporting():
            made = self._to_save()
            if output := export.ask_for_new_recipe(self.native, made.name):
                write_text(output.path, made.recipe.text(), output.overwrite)
                self._status.value = f"Saved {output.path}"

    def _load_recipe(self) -> None:
        with self._reporting():
            if path := export.ask_for_recipe(self.native):
                recipe = Recipe.load(path)
                if any(recipe.settings.get(key) != value for key, value in self.identity.items()):
                    raise ValueError(f"{path.name} is a recipe for the {_title(recipe)} widget")
                self._axes.show(recipe)
                self._show_settings(recipe)
                self._saved.value, self._status.value = "", f"Loaded {path.name}"

    def _set_running(self, subject: Any, status: str) -> None:
        super()._set_running(subject, status)
        self._save_button.enabled = subject is None
        if subject is None and self._is_previewing_run:
            self._is_previewing_run = False
            self._preview_soon()

    def _on_layer_changed(self) -> None:
        self._axes.follow_layer()
        super()._on_layer_changed()
        layer = self._present(self._layer)
        self._background.visible = layer is not None and Source.of(layer, self._viewer).is_deferred
        with self._background.changed.blocked():
            self._background.value = get_settings().experimental.async_
        self._on_setting_changed()

    def _set_background(self, on: bool) -> None:
        get_settings().experimental.async_ = on

    def _on_setting_changed(self) -> None:
        self._saved.value = ""
        self._preview_soon()
        self._check_soon()

    def _on_view_moved(self) -> None:
        super()._on_view_moved()
        self._preview_soon()

    def _on_camera_moved(self) -> None:
        self._preview_later()

    def _on_layer_removed(self, event: Any) -> None:
        if event.value == self._preview.layer:  # by the user
            self._live.value = False
        super()._on_layer_removed(event)

    def _on_closed(self) -> None:
        super()._on_closed()
        self._live.value = False
        self._preview.cancel()
        self._warming.cancel()
        self._preview_soon()  # napari may be closing its window: leave the layers alone just now

    def _renew_preview(self) -> None:
        if self._is_closed:
            self._split.value = False
        layer = self._present(self._layer) if self._live.value or self._is_previewing_run else None
        if layer is None:
            self._preview.clear()
            return
        try:
            source = self._source(layer)
            self._preview.renew(layer, source, self._recipe(source, layer), self._for_preview)
        except (TypeError, ValueError) as error:
            self._preview.clear()
            self._show_preview_status(f"No preview: {error}")

    def _show_preview_status(self, text: str) -> None:
        if self._preview.layer is not self._offered:
            self._offered = self._preview.layer
            self._offer_views()
        if not self._task.is_running:
            self._status.value = text


def _title(recipe: Recipe) -> str:
    titles = {"denoise": "Despeckle", "deblur": "Deblur", "add_noise": "Add noise"}
    if recipe.settings.get("model") == "classic":
        return "Classic filters"
    return titles.get(recipe.function) or "{model} {solver}".format(**recipe.settings)
