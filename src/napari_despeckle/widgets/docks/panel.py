"""What every widget shares: the viewer, a chosen layer, and an eye on the plane in view."""

from collections.abc import Callable, Sequence
from typing import Any

import napari
from magicgui import widgets
from napari.layers import Image
from qtpy.QtWidgets import QComboBox, QLabel

from ..._types import Progress
from ..forms.controls import LayerBox, delayed
from ..forms.docking import folded, join_tabs, make_scrollable, row_of
from ..viewer.layers import Source, is_preview, settings_of
from ..viewer.task import Task

_EDITS = ("data", "scale", "translate", "rotate", "shear", "affine")
_GROWING = ("results", "pages")
_COMPANIONS = ("psf_layer", "reference", "before")


class Panel(widgets.Container[widgets.Widget]):
    """A subclass builds its controls, and may inspect the plane in view off the GUI thread."""

    def __init__(self, napari_viewer: Any = None) -> None:
        self._viewer = napari_viewer or napari.current_viewer()
        self._is_closed = False
        self._suggested: dict[str, Any] = {}
        self._former: Any = None
        self._selection: set[Any] = set()
        self._layer = LayerBox(name="layer", label="Layer", choices=self._image_layers)
        super().__init__(widgets=[self._layer, *self._build()])
        self._inspector = Task(self.native)
        self._inspect_soon = delayed(self.native, 250, self._inspect)
        self._tidy_layout()
        self._join_soon = delayed(self.native, 0, lambda: join_tabs(self.native))
        if rare := [row_of(control, self.native) for control in self._rarely_used()]:
            self.more = folded(self.native, rare, "Axes, nodata and saving")
        make_scrollable(
            self.native, [row_of(one, self.native) for one in self if one.name in _GROWING]
        )
        self._layer.changed.connect(self._on_layer_changed)
        for box in self:
            if box.name in _COMPANIONS:
                self._control(box.name).changed.connect(self._on_companion_chosen)
        self.native_parent_changed.connect(self._on_parent_changed)
        if self._viewer:
            self._viewer.layers.events.removed.connect(self._on_layer_removed)
            self._viewer.layers.events.connect(self._on_layer_edited)
            self._viewer.layers.selection.events.changed.connect(self._on_selection_changed)
            self._viewer.dims.events.point.connect(self._on_view_moved)
            self._viewer.dims.events.order.connect(self._on_view_moved)
            self._selection = {one.unique_id for one in self._viewer.layers.selection}
            if self._viewer.layers.selection.active in self._layer.choices:
                with self._layer.changed.blocked():
                    self._layer.value = self._viewer.layers.selection.active
        self._connect()
        self._on_layer_changed()

    def _build(self) -> Sequence[widgets.Widget]:
        """The controls that follow the layer's."""
        raise NotImplementedError

    def _connect(self) -> None:
        """Finish what needs the native widget."""

    def _rarely_used(self) -> Sequence[widgets.Widget]:
        """The controls that are folded away."""
        return ()

    def _follows(self, layer: Any) -> bool:
        """Whether selecting a layer chooses it. Of our results, only added noise is input."""
        return (
            isinstance(layer, Image)
            and settings_of(layer).get("function", "add_noise") == "add_noise"
        )

    def _selected(self) -> list[Any]:
        return [
            one
            for one in self._viewer.layers
            if one in self._viewer.layers.selection and self._follows(one)
        ]

    def _on_selection_changed(self) -> None:
        """Adding a result or a preview passes through selections that are nobody's choice."""
        now = {one.unique_id: one for one in self._viewer.layers.selection if not is_preview(one)}
        if self._is_closed or not now or now.keys() == self._selection:
            return
        is_choice = all(self._follows(now[key]) for key in now.keys() - self._selection)
        self._selection, selected = set(now), self._selected()
        if is_choice and selected and self._present(self._layer) not in selected:
            self._former = self._present(self._layer)
            self._layer.reset_choices()
            self._layer.value = selected[-1]

    def _on_companion_chosen(self, layer: Any) -> None:
        """Opening a PSF or a reference has selected it, but it is not the layer to work on."""
        if self._former is not None and layer == self._present(self._layer):
            self._layer.value, self._former = self._former, None

    def _inspection(self, source: Source) -> Callable[[Progress], Any] | None:
        """Read the controls, and return the work that finds something out about the view."""
        return None

    def _show_inspection(self, findings: Any) -> None:
        """Show what that work returned, or a message in its place."""

    def _on_closed(self) -> None:
        self._inspector.cancel()

    def _inspect(self) -> None:
        self._inspector.cancel()
        layer = self._present(self._layer)
        if layer is None or self._is_closed:
            self._show_inspection("")
            return
        try:
            work = self._inspection(self._source(layer))
        except (TypeError, ValueError) as error:
            self._show_inspection(str(error))
            return
        if work:
            self._inspector.start(
                work, self._show_inspection, lambda e: self._show_inspection(str(e))
            )

    def _control(self, name: str) -> Any:
        return self[name]

    def _layers_of(self, kind: Any) -> list[tuple[str, Any]]:
        layers = self._viewer.layers if self._viewer else []
        return [(one.name, one) for one in layers if isinstance(one, kind) and not is_preview(one)]

    def _image_layers(self, _: Any = None) -> list[tuple[str, Any]]:
        return self._layers_of(Image)

    def _optional_layer(
        self, name: str, label: str, tooltip: str, kind: type = Image, none: str = "None"
    ) -> Any:
        return LayerBox(
            name=name,
            label=label,
            tooltip=tooltip,
            choices=lambda _: [(none, ""), *self._layers_of(kind)],
        )

    def _suggest(self, box: Any, layer: Any) -> None:
        """Fill an optional box in. With None, take back an earlier suggestion, but not a choice."""
        box.reset_choices()
        if layer is not None or box.value == self._suggested.get(box.name):
            box.value = "" if layer is None else layer
        self._suggested[box.name] = layer

    def _present(self, box: Any) -> Any:
        """The layer chosen in a box, unless there is none or it has just been removed."""
        layer = box.value
        return None if layer in (None, "") or layer not in self._viewer.layers else layer

    def _source(self, layer: Any) -> Source:
        return Source.of(layer, self._viewer)

    def _on_layer_changed(self) -> None:
        self._inspect()

    def _on_view_moved(self) -> None:
        if not self._is_closed:
            self._inspect_soon()

    def _on_layer_edited(self, event: Any) -> None:
        """The layer list passes on the events of every layer in it."""
        if event.type in _EDITS and not is_preview(event.sources[0]):
            self._on_view_moved()

    def _on_layer_removed(self, event: Any) -> None:
        self._former = self._former if is_preview(event.value) else None
        if not self._is_closed and not self._image_layers():
            self._layer.reset_choices()
            self._on_layer_changed()

    def _on_parent_changed(self) -> None:
        self._is_closed = self.native.parent() is None
        if self._is_closed:
            self._on_closed()
        else:
            self._join_soon()

    def _tidy_layout(self) -> None:
        """Line the captions up, and give text, bars and tables the whole width."""
        captions = []
        for widget in self:
            row = widget.native.parent()
            if row is not self.native:
                caption = row.layout().itemAt(0).widget()
                if isinstance(widget, widgets.Label | widgets.ProgressBar | widgets.Container):
                    caption.hide()
                    row.layout().setStretch(1, 1)
                elif isinstance(caption, QLabel):
                    captions.append(caption)
        width = max(caption.sizeHint().width() for caption in captions) + 18
        for caption in captions:
            caption.setFixedWidth(width)
        for box in self.native.findChildren(QComboBox):  # long names must not widen the dock
            box.setSizeAdjustPolicy(
                QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
            )
            box.setMinimumContentsLength(12)
