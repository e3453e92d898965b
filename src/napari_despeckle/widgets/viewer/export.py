"""What it takes to write a layer's result to a file."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qtpy.QtWidgets import QFileDialog

from ..._types import Progress
from ...files.formats import WRITERS
from ...files.header import Header, Image, calibration
from ...files.saving import Output, save
from ...jobs.recipes import Recipe
from ...stacks.containers import unwrap
from .layers import FILE, Source, header_of

_IMAGES = {
    "TIFF (*.tif *.tiff)": ".tif",
    "OME-TIFF (*.ome.tif)": ".ome.tif",
    "Zarr (*.zarr)": ".zarr",
    "OME-Zarr (*.ome.zarr)": ".ome.zarr",
    "NumPy (*.npy)": ".npy",
    "PNG (*.png)": ".png",
}
_RECIPES = {"Recipe (*.json)": ".json"}


@dataclass(frozen=True)
class Export:
    name: str
    image: Image
    spatial: tuple[int, ...]
    recipe: Recipe
    #: The file from which the source was opened.
    path: Path | None

    @classmethod
    def of(cls, layer: Any, source: Source, recipe: Recipe, name: str) -> "Export":
        data, header = unwrap(source.levels[0]), header_of(layer)
        if header is None or len(header.axes) != data.ndim:
            header = _described(layer, source)
        path = layer.metadata.get(FILE, {}).get("path") or layer.source.path
        return cls(name, Image(data, header), source.spatial, recipe, path and Path(path))

    def write(self, output: Output, progress: Progress) -> None:
        axes = [axis - self.image.data.ndim for axis in self.spatial]
        recipe = replace(self.recipe, settings={**self.recipe.settings, "spatial_axes": axes})
        save(self.image, recipe, output, self.path, progress)


def _described(layer: Any, source: Source) -> Header:
    labels = [label.upper() for label in layer.axis_labels]
    letters = [a if a in ("T", "Z", "C") and labels.count(a) == 1 else "Q" for a in labels]
    if len(source.spatial) == 3:
        letters = [letter.replace("Z", "Q") for letter in letters]
    for axis, letter in zip(reversed(source.spatial), "XYZ", strict=False):
        letters[axis] = letter
    axes = "".join(letters) + "S" * source.rgb
    steps = {
        letter: (abs(step), str(unit))
        for letter, step, unit in zip(letters, layer.scale, layer.units, strict=True)
        if letter in "TZYX" and (step != 1 or str(unit) != "pixel")
    }
    return Header(axes, has_alpha=source.alpha_axis is not None, **calibration(steps))


def ask_for_output(parent: Any, name: str) -> Output | None:
    return _ask(parent, "Save result", name, _IMAGES)


def ask_for_new_recipe(parent: Any, name: str) -> Output | None:
    return _ask(parent, "Save recipe", name, _RECIPES)


def ask_for_recipe(parent: Any) -> Path | None:
    path, _ = QFileDialog.getOpenFileName(parent, "Load recipe", "", ";;".join(_RECIPES))
    return Path(path) if path else None


def _ask(parent: Any, title: str, name: str, kinds: dict[str, str]) -> Output | None:
    """The dialog has asked before replacing a file, unless the suffix is added after it."""
    first = next(iter(kinds.values()))
    path, kind = QFileDialog.getSaveFileName(parent, title, name + first, ";;".join(kinds))
    if not path:
        return None
    if Path(path).suffix.lower() in (*WRITERS, *kinds.values()):
        return Output(Path(path), overwrite=True)
    return Output(Path(path + kinds.get(kind, first)))
