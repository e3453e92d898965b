"""The controls that say how to read a layer: its spatial axes, voxel size and nodata."""

from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np
from magicgui import widgets

from ..._types import MOST_CHANNELS
from ...jobs.recipes import Recipe
from ...jobs.settings import Restoring
from ..viewer.layers import Source, depth_axis, plane_axes
from ..viewer.origin import labels_of, nodata_of, origin_of, spacing_in_file
from .numbers import number_box, read_number, read_numbers, write_numbers
from .suggested import Suggested

_AUTO = "auto"


def _is_scaled_by_hand(layer: Any) -> bool:
    """Whether it has a scale that is neither napari's default nor that of its file."""
    header, scale = origin_of(layer).get("header"), np.abs(layer.scale)
    of_file = [1.0] if header is None else [1.0, *np.abs(list(header.scale.values()))]
    return not np.isclose(scale[:, None], of_file, atol=0).any(axis=1).all()


class AxesForm:
    """Axes count from the end, so that a choice carries over to a layer with more of them."""

    def __init__(self, layer: Callable[[], Any], has_volumes: bool) -> None:
        self._layer, self._has_volumes = layer, has_volumes
        _, ndim = Restoring.declared()["ndim"]
        self._ndim = widgets.ComboBox(
            name="ndim",
            label="Work on",
            choices=[(title, n) for n, title in (ndim.choices or {}).items()][: 1 + has_volumes],
            tooltip=ndim.help,
        )
        self._spatial = widgets.ComboBox(
            name="spatial_axes",
            label="Spatial axes",
            choices=self._combinations,
            tooltip="The axes that run through space. Auto uses the two in view. For a volume it "
            "adds the z axis, or else the last of the remaining axes.",
        )
        self._channel = widgets.ComboBox(
            name="channel_axis",
            label="Channel axis",
            choices=lambda _: [("Auto", _AUTO), ("None", "none"), *self._names()],
            tooltip="The axis that holds channels, which is never treated as a spatial axis. Auto "
            "treats any axis of length four or less as channels.",
        )
        self._spacing = number_box(
            "spacing",
            "Voxel size",
            "Type one number per spatial axis. If empty, the layer's scale is used.",
        )
        self._nodata = number_box(
            "nodata",
            "Nodata",
            "The value that marks missing pixels. They are left unchanged, as NaN pixels always "
            "are.",
        )
        self._start = Suggested(self._ndim)
        self._ndim.changed.connect(self.follow_layer)

    @property
    def controls(self) -> list[Any]:
        return [self._ndim, self._spatial, self._channel, self._spacing, self._nodata]

    def _names(self) -> list[tuple[str, int]]:
        layer = self._layer()
        if layer is None:
            return []
        named = enumerate(zip(labels_of(layer), layer.data.shape, strict=False))
        return [
            (f"{label if label.isalpha() else f'axis {i}'} ({size})", i - layer.ndim)
            for i, (label, size) in named
        ]

    def _combinations(self, _: Any) -> list[tuple[str, Any]]:
        groups = (
            zip(*group, strict=True) for group in combinations(self._names(), self._ndim.value)
        )
        return [("Auto", _AUTO), *((", ".join(names), axes) for names, axes in groups)]

    def follow_layer(self) -> None:
        layer = self._layer()
        is_stack = layer is not None and layer.ndim > 2
        if layer is not None and not is_stack:
            with self._start.automatic():
                self._ndim.value = 2
        for box in self._spatial, self._channel:
            box.reset_choices()
            box.visible = is_stack
        self._ndim.visible = is_stack and self._has_volumes
        self._spacing.visible = self._ndim.value == 3
        nodata = None if layer is None else nodata_of(layer)
        self._nodata.native.setPlaceholderText("none" if nodata is None else f"{nodata:g}")

    def suggest_ndim(self, may_be_volume: bool) -> None:
        """Unless the user has chosen."""
        if (layer := self._layer()) is not None:
            self._start.suggest(3 if may_be_volume and depth_axis(layer) is not None else 2)

    def spatial(self, layer: Any, viewer: Any) -> tuple[int, ...]:
        """The layer's spatial axes, counted from its first."""
        shape, channel = layer.data.shape[: layer.ndim], self._channel.value
        if self._spatial.value != _AUTO:
            if channel in self._spatial.value:
                raise ValueError(
                    "The channel axis cannot also be a spatial axis. Change one of them under Axes "
                    "and nodata."
                )
            return tuple(layer.ndim + axis for axis in self._spatial.value)
        if channel == _AUTO:
            channels = {axis for axis, size in enumerate(shape) if size <= MOST_CHANNELS}
            channels |= {i for i, label in enumerate(labels_of(layer)) if label.lower() == "c"}
        else:
            channels = set() if channel == "none" else {layer.ndim + channel}
        plane = plane_axes(layer, viewer, channels)
        if self._ndim.value == 2:
            return plane
        others = [axis for axis in range(layer.ndim) if axis not in {*plane, *channels}]
        if not others:
            raise ValueError(
                "The layer has no third spatial axis. Set Work on to 2-D planes or, if this is a "
                "z-stack of four slices or fewer, set Channel axis to None."
            )
        named = [axis for axis in others if labels_of(layer)[axis].lower() == "z"]
        return tuple(sorted([*plane, (named or others)[-1]]))

    def settings(self, layer: Any, source: Source) -> dict[str, Any]:
        nodata = read_number(self._nodata)
        settings: dict[str, Any] = {
            "spatial_axes": source.unusual_axes,
            "nodata": nodata_of(layer) if nodata is None else nodata,
        }
        if source.depth is not None:
            steps = np.abs(layer.scale)
            if labels_of(layer)[source.depth].lower() == "t":  # seconds are not a length
                steps[source.depth] = steps[list(source.plane_axes)].min()
            scale = spacing_in_file(layer, source.spatial) or steps[list(source.spatial)].tolist()
            self._spacing.native.setPlaceholderText(" ".join(f"{size:.4g}" for size in scale))
            settings |= {"ndim": 3, "spacing": read_numbers(self._spacing) or scale}
        return settings

    def left_to_file(self, layer: Any) -> list[str]:
        """The `settings` that the user has neither typed here nor set on the layer."""
        is_sized = read_numbers(self._spacing) or _is_scaled_by_hand(layer)
        return ["spacing"] * (not is_sized) + ["nodata"] * (read_number(self._nodata) is None)

    def show(self, recipe: Recipe) -> None:
        layer, settings = self._layer(), recipe.settings
        axes = None
        if layer is not None:
            if recipe.ndim > layer.ndim:
                raise ValueError("The recipe is for volumes: choose a layer with three axes first")
            axes = recipe.spatial_axes(layer.ndim + layer.rgb)
            if axes and layer.ndim in axes:
                raise ValueError(
                    "The recipe uses this layer's colour axis as a spatial axis. Choose a layer "
                    "with the axes that the recipe was made for."
                )
        self._start.choose(recipe.ndim)
        self._channel.value = _AUTO
        self._spatial.value = tuple(axis - layer.ndim for axis in axes) if axes else _AUTO
        write_numbers(self._spacing, settings.get("spacing"))
        write_numbers(self._nodata, settings.get("nodata"))
