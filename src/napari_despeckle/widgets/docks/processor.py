"""A runner that turns a layer into a new one or into a file, with a live preview and recipes."""

from collections.abc import Sequence
from typing import Any, ClassVar
from weakref import WeakKeyDictionary

from magicgui import widgets
from napari.settings import get_settings

from ...files.staging import write_text
from ...jobs.recipes import Recipe
from ...stacks.tiles import Filter
from ..forms.axes import AxesForm
from ..forms.controls import LayerBox, delayed
from ..viewer import export
from ..viewer.layers import Source, add_plane
from ..viewer.preview import Memory, Preview
from ..viewer.results import result_of
from .runner import Runner, Work

#: How each result layer was made. It outlives the source layer and the widget.
_EXPORTS: "WeakKeyDictionary[Any, export.Export]" = WeakKeyDictionary()


def _itself(layer: Any) -> Any:
    """napari hands plugins a new proxy at each access."""
    return getattr(layer, "__wrapped__", layer)


class Processor(Runner):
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
        return [*self._settings_controls, self._live, self._background]

    def _build(self) -> Sequence[widgets.Widget]:
        self._saved = LayerBox(
            name="saved",
            label="Save from",
            choices=lambda _: [
                ("The settings above", ""),
                *(pair for pair in self._image_layers() if _itself(pair[1]) in _EXPORTS),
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
        row: Any = widgets.Container(
            name="files", widgets=buttons, layout="horizontal", labels=False
        )
        row.margins = (0, 0, 0, 0)
        return [*super()._build(), self._saved, row]

    def _connect(self) -> None:
        super()._connect()
        self._preview = Preview(self._viewer, self.native, self._show_preview_status)
        self._preview_soon = delayed(self.native, 10, self._renew_preview)
        # The view's corners are known only once napari has drawn it.
        self._preview_later = delayed(self.native, 150, self._renew_preview)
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
        name = f"{layer.name} {self.suffix}"
        return export.Export.of(layer, source, self._recipe(source, layer), name)

    def _work(self, source: Source, layer: Any) -> Work:
        made = self._export(source, layer)

        def finish(data: Any) -> str:
            self._live.value = False
            self._preview.clear()
            settings = made.recipe.settings
            result = add_plane(self._viewer, layer, data, layer.translate, made.name, settings)
            _EXPORTS[_itself(result)] = made
            self._saved.reset_choices()
            self._saved.value = result
            return "Done. Each part is computed as you view it." if source.is_deferred else "Done."

        return lambda progress: result_of(source, made.recipe, progress), finish

    def _to_save(self) -> export.Export:
        result = self._present(self._saved)
        return self._export(*self._required()) if result is None else _EXPORTS[_itself(result)]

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
        self._preview_soon()  # napari may be closing its window: leave the layers alone just now

    def _renew_preview(self) -> None:
        layer = self._present(self._layer) if self._live.value else None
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
        if not self._task.is_running:
            self._status.value = text


def _title(recipe: Recipe) -> str:
    titles = {"denoise": "Despeckle", "deblur": "Deblur", "add_noise": "Add noise"}
    if recipe.settings.get("model") == "classic":
        return "Classic filters"
    return titles.get(recipe.function) or "{model} {solver}".format(**recipe.settings)
