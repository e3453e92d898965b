"""Of a layer and those that were made from it, one is shown at a time.

Otherwise additive layers would add up, and an older result would pass for the source.
"""

import math
from typing import Any

from napari.layers import Image

from .layers import is_preview, settings_of
from .name_wrapping import wrap_names


def made_from(source: Any, viewer: Any) -> list[Any]:
    """Directly or not, and without previews."""
    name = str(source.unique_id)
    children = [
        one
        for one in viewer.layers
        if isinstance(one, Image) and settings_of(one).get("source_id") == name
        if not is_preview(one)
    ]
    return [one for child in children for one in (child, *made_from(child, viewer))]


def is_showing(source: Any, viewer: Any) -> bool:
    """Whether the user has this channel on, in any of its versions."""
    return any(one.visible for one in (source, *made_from(source, viewer)))


def make_way(source: Any, layer: Any, viewer: Any) -> None:
    """Hide what would mix with `layer`, which is the source itself or was made from it."""
    for other in made_from(source, viewer):
        if other is not layer and other.visible:
            other.visible = False
    if layer is not source and layer.blending == "additive":
        source.visible = False


def grid_of(viewer: Any) -> Any:
    return getattr(viewer, "canvas", viewer).grid


def camera_of(viewer: Any) -> Any:
    return getattr(viewer, "scene", viewer).camera


def _columns(layers: list[Any], viewer: Any) -> int:
    """As few as show the images at nearly their largest, so that their names have room."""
    height, width = getattr(getattr(viewer, "canvas", None), "size", (600, 600))
    rows, columns = layers[-1].extent.data[1, -2:] + 1
    sizes = [
        min(width / count / columns, height / math.ceil(len(layers) / count) / rows)
        for count in range(1, len(layers) + 1)
    ]
    return next(count for count, size in enumerate(sizes, 1) if size >= 0.8 * max(sizes))


def side_by_side(layers: list[Any], viewer: Any) -> None:
    """These layers alone, each in a cell of napari's grid and under its name."""
    for layer in viewer.layers:
        layer.visible = layer in layers
    for layer in layers:
        if hasattr(layer, "name_overlay"):
            layer.name_overlay.visible, layer.name_overlay.font_size = True, 8
    wrap_names(layers, viewer)
    grid = grid_of(viewer)
    grid.stride, grid.shape, grid.enabled = 1, (-1, _columns(layers, viewer)), True
    viewer.reset_view()
