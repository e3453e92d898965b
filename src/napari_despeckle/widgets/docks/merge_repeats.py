"""The widget of `merge_repeats`."""

import math
from typing import Any

import dask.array as da
from magicgui import widgets

from ..._types import Progress
from ...files.header import Image
from ...files.merging import as_merged, repeats_of
from ...files.records import finished
from ...files.saving import lineage_of
from ...files.staging import write_text
from ...jobs.merging import record_of_merging
from ...jobs.plan import Record
from ...jobs.recipes import Recipe
from ...jobs.settings import MergeRepeats as Merging
from ...jobs.settings import number_or_name
from ...stacks.containers import unwrap
from ..forms.controls import button, row
from ..forms.joint import axis_names, series_axes
from ..forms.layout import Layout
from ..parts.region import RegionChoice
from ..parts.runner import Work
from ..viewer import dialogs
from ..viewer.channels import names_of
from ..viewer.jobs import job_behind
from ..viewer.layers import MOST_AT_ONCE, Source, settings_of
from ..viewer.naming import in_common, title_of
from ..viewer.origin import image_of, inputs_among, joined_image, nodata_of
from ..viewer.reader import layers_of
from ..viewer.records import record_of_jobs
from .dock import Dock

_AUTO = ""
_LOOK = ("colormap", "contrast_limits", "gamma", "blending")


class MergeRepeats(Dock):
    """Align repeated scans of one place, and average them into one."""

    def _build(self) -> Layout:
        helps = {name: option.help for name, (_, option) in Merging.declared().items()}
        self._axis = widgets.ComboBox(
            name="axis",
            label="Repeats along",
            choices=self._axes,
            tooltip="The axis along which the repeated scans are stacked. Auto uses the time axis, "
            "or else the only axis that has several scans.",
        )
        self._repeats = widgets.LineEdit(
            name="repeats", label="Repeats of each scan", tooltip=helps["repeats"]
        )
        self._repeats.native.setPlaceholderText("All")
        self._region = RegionChoice(self._subject, is_offered=True)
        recipes = row(
            "files",
            button(
                "save_recipe",
                self._save_recipe,
                "Saves these settings as a file that this widget, Batch and the command line can "
                "use.",
            ),
            button("load_recipe", self._load_recipe, "Sets the controls from a saved recipe."),
        )
        settings = [self._subject.all_channels, self._axis, self._repeats, self._region.box]
        return self._with_settings(settings, below=[recipes])

    def _follows(self, layer: Any) -> bool:
        return super()._follows(layer) and settings_of(layer).get("function") != Merging.function

    def _on_layer_changed(self) -> None:
        self._axis.reset_choices()

    def _axes(self, _: Any) -> list[tuple[str, Any]]:
        """Counted from the end."""
        if (layer := self._subject.layer) is None:
            return [("Auto", _AUTO)]
        names, axes = axis_names(layer), series_axes(self._subject.source(layer))
        axes = [axis for axis in axes if not (layer.rgb and axis == -1)]
        return [("Auto", _AUTO), *((f"{names[k]} ({layer.data.shape[k]})", k) for k in axes)]

    def _image(self, source: Source) -> Image:
        """With all its channels, which must move alike."""
        layers = self._subject.channels()
        data = [unwrap(self._subject.source(one).levels[0]) for one in layers]
        images = [image_of(*pair, source.spatial) for pair in zip(layers, data, strict=True)]
        return joined_image(layers, images, names_of(layers))

    def _recipe(self, source: Source, layer: Any, image: Image) -> Recipe:
        """Its axis is that of the image with all channels."""
        axis, letters = self._axis.value, image.header.axes
        axes = list(range(len(letters)))
        if len(axes) > len(layer.data.shape):
            axes.remove(image.header.channel_axis or 0)
        return Recipe.of(
            Merging.function,
            axis=None if axis == _AUTO else axes[axis] - len(letters),
            repeats=number_or_name(count) if (count := self._repeats.value.strip()) else None,
            nodata=nodata_of(layer),
            **self._region.setting(layer, source),
        )

    def _work(self, source: Source, layer: Any) -> Work:
        layers, image = self._subject.channels(), self._image(source)
        recipe, name = self._recipe(source, layer, image), in_common([one.name for one in layers])
        repeats = repeats_of(image, recipe)
        if math.prod(repeats.shape) > 4 * MOST_AT_ONCE:
            raise ValueError(
                "The result is too large for memory. Save a recipe, and run it in Batch"
            )
        jobs, names = [job for one in layers if (job := job_behind(one))], names_of(layers)

        def work(progress: Progress) -> tuple[Image, Record]:
            merged = as_merged(
                image, repeats, da.from_array(repeats.computed(progress), name=False)
            )
            record = record_of_merging(repeats) | lineage_of(image)
            if len(jobs) == len(layers):
                earlier = record_of_jobs(jobs, names, image.header.channel_axis or 0)
                record["earlier"] = finished(earlier, None)
            return merged, finished(
                record | {"source": record["source"] or name}, recipe.document()
            )

        def finish(done: tuple[Image, Record]) -> str:
            merged, record = done
            made = {"source": name, **recipe.settings, "record": record}
            results = layers_of(merged, f"{name} merged")
            for (data, options, _), like in zip(results, layers * len(results), strict=False):
                options["metadata"]["despeckle"] = made
                self._viewer.add_image(data, **options | {key: getattr(like, key) for key in _LOOK})
            for one in layers:
                one.visible = False
            return (
                f"Merged every {repeats.count} scans into one. Use File > Save to save the result."
            )

        return work, finish

    def _save_recipe(self) -> None:
        with self._runner.reporting():
            source, layer = self._subject.required()
            recipe = Recipe(
                self._recipe(source, layer, self._image(source)).settings, {"nodata": None}
            )
            if output := dialogs.ask_for_new_recipe(self.native, f"{layer.name} merged"):
                inputs_among(self._viewer.layers).check_spared_by(output.path, "the recipe")
                write_text(output.path, recipe.reusable.text(), output.overwrite)
                self._runner.say(f"Saved {output.path}")

    def _load_recipe(self) -> None:
        with self._runner.reporting():
            if not (path := dialogs.ask_for_recipe(self.native)):
                return
            recipe = Recipe.load(path)
            if recipe.function != Merging.function:
                raise ValueError(
                    f"{path.name} is a recipe for the {title_of(recipe)} widget. Load it there."
                )
            self._axis.value = self._axis_of(recipe)
            self._repeats.value = str(recipe.settings.get("repeats", ""))
            self._region.show(recipe.settings.get("region"))
            self._runner.say(f"Loaded {path.name}")

    def _axis_of(self, recipe: Recipe) -> Any:
        if "axis" not in recipe.settings:
            return _AUTO
        source, layer = self._subject.required()
        image = self._image(source)
        axis = repeats_of(image, recipe).axis
        is_joined = image.data.ndim > len(layer.data.shape)
        return axis - image.data.ndim + (is_joined and axis < (image.header.channel_axis or 0))
