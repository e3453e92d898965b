"""What every processing widget shares: a layer, Run and Cancel, progress, and the result layer."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import napari
from magicgui import widgets
from napari.layers import Image
from napari.settings import get_settings
from napari.utils.notifications import show_error, show_warning
from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import QLabel

from .layers import Process, Source, add_result
from .task import Task


@dataclass(frozen=True)
class Job:
    process: Process
    #: Follows the source's name in the result's.
    suffix: str
    #: Goes into the result's metadata.
    settings: dict[str, Any]


def wrapped_label(name: str) -> widgets.Label:
    widget = widgets.Label(name=name)
    widget.native.setWordWrap(True)
    widget.native.setTextFormat(Qt.TextFormat.PlainText)
    return widget


class Runner(widgets.Container[widgets.Widget]):
    """A subclass builds its own controls, and turns their values into a `Job`."""

    def __init__(self, napari_viewer: Any = None) -> None:
        self._viewer = napari_viewer or napari.current_viewer()
        controls = self._build_controls()
        self._source: Any = None
        self._layer = widgets.ComboBox(name="layer", label="Layer", choices=self._image_layers)
        self._run = widgets.PushButton(name="run", text="Run")
        self._cancel = widgets.PushButton(name="cancel", text="Cancel", visible=False)
        self._progress = widgets.ProgressBar(name="progress", max=100, visible=False)
        self._status = wrapped_label("status")
        self._background = widgets.CheckBox(
            name="background",
            text="Load planes in the background",
            tooltip="Keeps napari responsive while a lazy result computes. This is napari's own "
            "'Render Images Asynchronously' setting, and holds for all layers.",
        )
        last: list[Any] = [self._background, self._run, self._cancel, self._progress, self._status]
        super().__init__(widgets=[self._layer, *controls, *last])
        self._task = Task(self.native, self._show_progress)
        self._inspector = Task(self.native)
        self._pause = QTimer(self.native)
        self._pause.setSingleShot(True)
        self._pause.setInterval(400)
        self._pause.timeout.connect(self._inspect)
        self._tidy_layout()

        self._run.changed.connect(self._start)
        self._cancel.changed.connect(self._cancel_run)
        self._layer.changed.connect(self._on_layer_changed)
        self._background.changed.connect(self._set_background)
        self.native_parent_changed.connect(self._on_parent_changed)
        if self._viewer:
            self._viewer.layers.events.removed.connect(self._on_layer_removed)
            self._viewer.dims.events.point.connect(self._on_view_moved)
            self._viewer.dims.events.order.connect(self._on_view_moved)
            if self._viewer.layers.selection.active in self._layer.choices:
                self._layer.value = self._viewer.layers.selection.active
        self._on_layer_changed()

    def _build_controls(self) -> Sequence[widgets.Widget]:
        """Build the controls that go between the layer and Run."""
        raise NotImplementedError

    def _job(self) -> Job:
        """Read the controls. Raise ValueError if one holds nonsense."""
        raise NotImplementedError

    def _inspection(self) -> Callable[[Any], Any]:
        """Read the controls, and return what to find out about a plane, off the GUI thread."""
        raise NotImplementedError

    def _show_inspection(self, findings: list[Any] | str) -> None:
        """Show one finding per plane in view, or a message in their place."""
        raise NotImplementedError

    def _inspect(self) -> None:
        self._inspector.cancel()
        source = self._chosen()
        if source is None:
            self._show_inspection("")
            return
        try:
            inspect = self._inspection()
        except (TypeError, ValueError) as error:
            self._show_inspection(str(error))
            return
        self._inspector.start(
            lambda _: [inspect(plane) for plane in source.planes_in_view()],
            self._show_inspection,
            lambda error: self._show_inspection(str(error)),
        )

    def _on_view_moved(self) -> None:
        # The viewer outlives a closed dock, whose timer is gone.
        with suppress(RuntimeError):
            if self.native.isVisible():
                self._pause.start()

    def _tidy_layout(self) -> None:
        """Line the captions up, and give text and the progress bar the whole width."""
        captions = []
        for widget in self:
            row = widget.native.parent()
            if row is not self.native:
                caption = row.findChild(QLabel)
                if isinstance(widget, widgets.Label | widgets.ProgressBar):
                    caption.hide()
                    row.layout().setStretch(1, 1)
                else:
                    captions.append(caption)
        width = max(caption.sizeHint().width() for caption in captions) + 18
        for caption in captions:
            caption.setMinimumWidth(width)
        # Long layer names must not widen the dock.
        box = self._layer.native
        box.setSizeAdjustPolicy(box.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        box.setMinimumContentsLength(14)

    def _image_layers(self, _: Any) -> list[tuple[str, Any]]:
        layers = self._viewer.layers if self._viewer else []
        return [(layer.name, layer) for layer in layers if isinstance(layer, Image)]

    def _chosen(self) -> Source | None:
        layer = self._layer.value
        return (
            None
            if layer is None or layer not in self._viewer.layers
            else Source.of(layer, self._viewer)
        )

    def _on_layer_changed(self) -> None:
        source = self._chosen()
        self._background.visible = source is not None and source.is_deferred
        with self._background.changed.blocked():
            self._background.value = get_settings().experimental.async_
        if not self._task.is_running:
            self._status.value = "" if source else "Open an image, or try File > Open Sample."
        self._inspect()

    def _set_background(self, on: bool) -> None:
        get_settings().experimental.async_ = on

    def _start(self) -> None:
        source = self._chosen()
        if source is None:
            show_warning("There is no image layer to work on. Open one first.")
            return
        try:
            job = self._job()
        except (TypeError, ValueError) as error:
            self._fail(error)
            return
        self._inspect()
        self._set_running(self._layer.value, "Working. The first run also compiles the solver.")
        self._task.start(
            lambda progress: source.result(job.process, progress),
            lambda data: self._finish(data, job, source.is_deferred),
            self._fail,
        )

    def _finish(self, data: Any, job: Job, is_lazy: bool) -> None:
        source = self._source
        self._set_running(
            None, "Done. Each part is computed as you view it." if is_lazy else "Done."
        )
        try:
            add_result(self._viewer, source, data, job.suffix, job.settings)
        except Exception as error:  # napari computes the first plane of a lazy result here
            self._fail(error)

    def _fail(self, error: Exception) -> None:
        text = str(error) or type(error).__name__
        self._set_running(None, f"Failed: {text}")
        show_error(f"Despeckle: {text}")

    def _cancel_run(self) -> None:
        if self._task.is_running:
            self._task.cancel()
            self._set_running(None, "Cancelled.")

    def _on_layer_removed(self, event: Any) -> None:
        if event.value == self._source:
            self._cancel_run()
        elif not self._image_layers(None):
            self._layer.reset_choices()
            self._on_layer_changed()

    def _on_parent_changed(self) -> None:
        if self.native.parent() is None:  # the dock was closed
            self._cancel_run()
            self._inspector.cancel()

    def _set_running(self, layer: Any, status: str) -> None:
        self._source = layer
        self._run.visible = self._run.enabled = layer is None
        self._cancel.visible = self._progress.visible = layer is not None
        self._progress.value = 0
        self._status.value = status

    def _show_progress(self, fraction: float) -> None:
        self._progress.value = round(100 * fraction)
