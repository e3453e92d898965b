"""The control that chooses the axis along which planes are restored together."""

from collections.abc import Callable
from typing import Any

from magicgui import widgets

from ...jobs.settings import AUTO
from ...stacks.names import letter_of
from ..viewer.layers import Source, depth_axis
from ..viewer.origin import labels_of
from .suggested import Suggested

NONE = "none"


def axis_names(layer: Any) -> dict[int, str]:
    """By each axis of the layer's data, counted from the end."""
    labels = [label if label.isalpha() else f"axis {i}" for i, label in enumerate(labels_of(layer))]
    labels += ["colour"] * layer.rgb
    return {i - len(labels): label for i, label in enumerate(labels)}


def series_axes(source: Source) -> list[int]:
    """Those that count several planes, from the end."""
    shape = source.levels[0].shape
    return [
        axis - len(shape)
        for axis, size in enumerate(shape)
        if size > 1 and axis not in source.spatial
    ]


class JointForm:
    def __init__(
        self, chosen: Callable[[], tuple[Source, Any] | None], count: Callable[[], int]
    ) -> None:
        """`count` says how many layers Run takes."""
        self._chosen, self._count = chosen, count
        self.box = widgets.ComboBox(
            name="joint_axis",
            label="Restore together along",
            choices=self._choices,
            tooltip="Denoises the frames, dates or colours of one scene together, which keeps more "
            "detail wherever they agree. Auto picks the axis that helps most, but never one that "
            "may hold different stains.",
        )
        self._start = Suggested(self.box)

    def _choices(self, _: Any) -> list[tuple[str, Any]]:
        choices: list[tuple[str, Any]] = [("Auto", AUTO), ("Nothing", NONE)]
        if chosen := self._chosen():
            (source, layer), names = chosen, axis_names(chosen[1])
            axes = sorted({*series_axes(source), depth_axis(layer) or 0} - {0})
            choices += [(f"{names[axis]} ({layer.data.shape[axis]})", axis) for axis in axes]
        # The command's name for a series of separate images.
        return choices + [(f"The {self._count()} layers", "files")] * (self._count() > 1)

    @property
    def _has_series(self) -> bool:
        chosen = self._chosen()
        return bool(chosen and series_axes(chosen[0]))

    @property
    def is_along_depth(self) -> bool:
        """Whether the slices of a volume are to be taken as frames."""
        chosen = self._chosen()
        return chosen is not None and self.box.value == depth_axis(chosen[1])

    def follow_layer(self) -> None:
        """It starts on Auto, but not for volumes, whose slices already help each other."""
        with self._start.automatic():
            self.box.reset_choices()
        chosen = self._chosen()
        self._start.suggest(NONE if chosen and chosen[0].depth is not None else AUTO)
        self.box.visible = len(self.box.choices) > 2

    def value(self) -> Any:
        is_idle = self.box.value == NONE or (self.box.value == AUTO and not self._has_series)
        return None if is_idle else self.box.value

    def show(self, axis: int | str | None) -> None:
        self.follow_layer()
        chosen = self._chosen()
        names = axis_names(chosen[1]) if chosen else {}
        if isinstance(axis, str):
            axis = next(
                (i for i, name in names.items() if letter_of(name) == letter_of(axis) != "Q"), axis
            )
        elif axis is not None and axis >= 0:
            axis -= len(names)
        if axis is not None and axis not in self.box.choices:
            raise ValueError(
                f"The recipe restores planes together along axis {axis}, which this layer lacks. "
                "Choose a layer that has that axis."
            )
        self._start.choose(NONE if axis is None else axis)
