"""A runner that turns a layer into a new one, with a live preview."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from magicgui import widgets
from napari.settings import get_settings

from .layers import Process, Source, add_result
from .panel import delayed
from .preview import MakeFilter, Preview
from .runner import Runner, Work


@dataclass(frozen=True)
class Job:
    process: Process
    #: Follows the source's name in the result's.
    suffix: str
    #: Goes into the result's metadata.
    settings: dict[str, Any]
    #: The same processing, for the preview.
    filter: MakeFilter | None = None


class Processor(Runner):
    has_preview = True

    def _build_settings(self) -> Sequence[widgets.Widget]:
        raise NotImplementedError

    def _job(self) -> Job:
        """Read the controls. Raise ValueError if one holds nonsense."""
        raise NotImplementedError

    def _build_controls(self) -> Sequence[widgets.Widget]:
        self._settings_controls = self._build_settings()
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

    def _connect(self) -> None:
        super()._connect()
        self._preview = Preview(self._viewer, self.native, self._show_preview_status)
        self._preview_soon = delayed(self.native, 10, self._renew_preview)
        # The view's corners are known only once napari has drawn it.
        self._preview_later = delayed(self.native, 150, self._renew_preview)
        self._background.changed.connect(self._set_background)
        for control in [*self._settings_controls, self._live]:
            if not isinstance(control, widgets.Label):
                control.changed.connect(self._on_setting_changed)  # type: ignore[attr-defined]
        if self._viewer:
            camera = getattr(self._viewer, "scene", self._viewer).camera
            camera.events.center.connect(self._on_camera_moved)
            camera.events.zoom.connect(self._on_camera_moved)

    def _work(self, source: Source, layer: Any) -> Work:
        job = self._job()

        def finish(data: Any) -> str:
            self._live.value = False
            self._preview.clear()
            add_result(self._viewer, layer, data, job.suffix, job.settings)
            return "Done. Each part is computed as you view it." if source.is_deferred else "Done."

        return lambda progress: source.result(job.process, progress), finish

    def _on_layer_changed(self) -> None:
        super()._on_layer_changed()
        source = self._chosen()
        self._background.visible = source is not None and source.is_deferred
        with self._background.changed.blocked():
            self._background.value = get_settings().experimental.async_
        self._preview_soon()

    def _set_background(self, on: bool) -> None:
        get_settings().experimental.async_ = on

    def _on_setting_changed(self) -> None:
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
        source = self._chosen() if self._live.value else None
        if source is None:
            self._preview.clear()
            return
        try:
            make_filter = self._job().filter
            assert make_filter
            self._preview.renew(self._layer.value, source, make_filter)
        except (TypeError, ValueError) as error:
            self._preview.clear()
            self._show_preview_status(f"No preview: {error}")

    def _show_preview_status(self, text: str) -> None:
        if not self._task.is_running:
            self._status.value = text
