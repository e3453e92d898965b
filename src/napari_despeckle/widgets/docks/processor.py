"""A runner that turns a layer into a new one or into a file, and saves and loads recipes."""

import weakref
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from magicgui import widgets

from ..._types import Progress
from ...files.staging import write_text
from ...jobs.recipes import Recipe
from ..forms.controls import LayerBox, row
from ..viewer import export
from ..viewer.layers import Source, add_plane, finest, itself
from ..viewer.lookahead import watch
from ..viewer.naming import settings_in_words
from ..viewer.origin import image_of
from ..viewer.results import result_of
from .previewing import Previewing
from .runner import Work

#: How each result layer was made. It outlives the source layer and the widget.
_EXPORTS: "weakref.WeakKeyDictionary[Any, export.Export]" = weakref.WeakKeyDictionary()


class Processor(Previewing):
    @property
    def suffix(self) -> str:
        """Follows the source's name in the result's."""
        raise NotImplementedError

    def _show_settings(self, recipe: Recipe) -> None:
        raise NotImplementedError

    def _build(self) -> Sequence[widgets.Widget]:
        self._latest: Callable[[], Any] = lambda: None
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
        axes = [control for control in self._axes.controls if control.name != "ndim"]
        return [*axes, self._background, self._saved, self._files]

    def _on_selection_changed(self) -> None:
        super()._on_selection_changed()
        if not self._is_closed:
            count = len(self._chosen_layers())
            self._run.text = f"Run on {count} layers" if count > 1 else "Run"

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

    def _on_setting_changed(self) -> None:
        self._saved.value = ""
        super()._on_setting_changed()


def _title(recipe: Recipe) -> str:
    titles = {"denoise": "Despeckle", "deblur": "Deblur", "add_noise": "Add noise"}
    if recipe.settings.get("model") == "classic":
        return "Classic filters"
    return titles.get(recipe.function) or "{model} {solver}".format(**recipe.settings)
