"""What a dock works on: a layer, with the other channels of its image, and the plane in view."""

from collections.abc import Callable
from typing import Any

from magicgui import widgets
from napari.layers import Image
from psygnal import Signal

from ..forms.controls import LayerBox
from ..viewer.channels import channels_of
from ..viewer.layers import Source, is_preview, origin_of, settings_of
from ..viewer.showing import is_showing

_EDITS = ("data", "scale", "translate", "rotate", "shear", "affine")


def is_input(layer: Any) -> bool:
    """Of our results, only added noise and merged repeats are."""
    function = settings_of(layer).get("function", "add_noise")
    return isinstance(layer, Image) and function in ("add_noise", "merge_repeats")


class Subject:
    #: Another layer is in the box.
    chosen = Signal()
    #: The selection has changed, or which layers are the image's channels.
    regrouped = Signal()
    #: The plane in view is another, or a layer's data or place has changed.
    moved = Signal()
    #: With the layer.
    removed = Signal(object)
    closed = Signal()

    def __init__(self, viewer: Any, follows: Callable[[Any], bool]) -> None:
        """Selecting a layer that it `follows` chooses it."""
        self.viewer, self._follows = viewer, follows
        self.is_closed = False
        #: A layer's spatial axes. With none, they are those in view.
        self.spatial_of: Callable[[Any], tuple[int, ...]] = lambda _: ()
        self._suggested: dict[str, Any] = {}
        self._former: Any = None
        self._selection: set[Any] = set()
        self._group: list[Any] = []
        self.box = LayerBox(name="layer", label="Layer", choices=self.image_layers)
        self.all_channels = widgets.CheckBox(
            name="all_channels",
            text="Include all channels",
            value=True,
            visible=False,
            tooltip="Also processes the other layers that are channels or bands of the same image.",
        )
        if viewer:
            self._selection = {one.unique_id for one in viewer.layers.selection}
            if (active := viewer.layers.selection.active) in self.box.choices:
                self.box.value = self._followed_origin(active) or active
            viewer.layers.events.removed.connect(self._on_layer_removed)
            viewer.layers.events.connect(self._on_layer_edited)
            viewer.layers.selection.events.changed.connect(self._on_selection_changed)
            viewer.dims.events.point.connect(self._on_view_moved)
            viewer.dims.events.order.connect(self._on_view_moved)
        self.box.changed.connect(self.announce)
        self.all_channels.changed.connect(self._regroup)

    @property
    def layer(self) -> Any:
        return self.present(self.box)

    def present(self, box: Any) -> Any:
        """The layer chosen in a box, unless there is none or it has just been removed."""
        layer = box.value
        return None if layer in (None, "") or layer not in self.viewer.layers else layer

    def channels(self) -> list[Any]:
        """The layer, with those of its image's channels that go with it."""
        if (layer := self.layer) is None:
            return []
        siblings = channels_of(layer, self.viewer).values()
        if len(selected := self._selected()) > 1 and layer in selected:
            return [one for one in siblings if one in selected]
        return list(siblings) if self.all_channels.value else [layer]

    def shown_channels(self) -> list[Any]:
        """Those that the user has on, or else the layer."""
        shown = [one for one in self.channels() if is_showing(one, self.viewer)]
        return shown or [one for one in self.channels() if one is self.layer]

    def layers(self) -> list[Any]:
        """All selected layers, if there are several and the one in the box is among them."""
        selected = self._selected() if self.viewer else []
        is_wider = self.layer in selected and not set(selected) <= set(self.channels())
        return selected if is_wider else self.channels()

    def source(self, layer: Any) -> Source:
        return Source.of(layer, self.viewer, self.spatial_of(layer))

    def required(self) -> tuple[Source, Any]:
        if (layer := self.layer) is None:
            raise ValueError("There is no image layer to work on. Open one first.")
        return self.source(layer), layer

    def image_layers(self, _: Any = None) -> list[tuple[str, Any]]:
        return self._layers_of(Image)

    def optional_layer(self, name: str, label: str, tooltip: str, kind: Any = Image) -> Any:
        return LayerBox(
            name=name,
            label=label,
            tooltip=tooltip,
            choices=lambda _: [("None", ""), *self._layers_of(kind)],
        )

    def suggest(self, box: Any, layer: Any) -> None:
        """Fill an optional box in. With None, take back an earlier suggestion, but not a choice."""
        box.reset_choices()
        if layer is not None or box.value == self._suggested.get(box.name):
            box.value = "" if layer is None else layer
        self._suggested[box.name] = layer

    def on_companion_chosen(self, layer: Any) -> None:
        """Opening a PSF or a reference has selected it, but it is not the layer to work on."""
        if self._former is not None and layer == self.layer:
            self.box.value, self._former = self._former, None

    def announce(self) -> None:
        self.chosen.emit()
        self._regroup()

    def close(self) -> None:
        self.is_closed = True
        self.closed.emit()

    def _followed_origin(self, layer: Any) -> Any:
        """After a run the result is selected, but a new dock is meant for its source."""
        while layer is not None and not self._follows(layer):
            layer = origin_of(layer, self.viewer)
        return layer

    def _layers_of(self, kind: Any) -> list[tuple[str, Any]]:
        layers = self.viewer.layers if self.viewer else []
        return [(one.name, one) for one in layers if isinstance(one, kind) and not is_preview(one)]

    def _selected(self) -> list[Any]:
        layers = self.viewer.layers
        return [one for one in layers if one in layers.selection and self._follows(one)]

    def _regroup(self) -> None:
        layer, group = self.layer, [one.unique_id for one in self.channels()]
        self.all_channels.visible = layer is not None and len(channels_of(layer, self.viewer)) > 1
        self.regrouped.emit()
        if group != self._group:
            self._group = group
            self.moved.emit()

    def _on_selection_changed(self) -> None:
        """Adding a result or a preview passes through selections that are nobody's choice."""
        now = {one.unique_id: one for one in self.viewer.layers.selection if not is_preview(one)}
        if self.is_closed or not now or now.keys() == self._selection:
            return
        is_choice = all(self._follows(now[key]) for key in now.keys() - self._selection)
        self._selection, selected = set(now), self._selected()
        if is_choice and selected and self.layer not in selected:
            self._former = self.layer
            self.box.reset_choices()
            self.box.value = selected[-1]
        self._regroup()

    def _on_view_moved(self) -> None:
        if not self.is_closed:
            self.moved.emit()

    def _on_layer_edited(self, event: Any) -> None:
        """The layer list passes on the events of every layer in it."""
        if event.type in _EDITS and not is_preview(event.sources[0]):
            self._on_view_moved()

    def _on_layer_removed(self, event: Any) -> None:
        self._former = self._former if is_preview(event.value) else None
        if self.is_closed:
            return
        self.removed.emit(event.value)
        if not self.image_layers():
            self.box.reset_choices()
            self.announce()
        elif not is_preview(event.value):
            self._regroup()
