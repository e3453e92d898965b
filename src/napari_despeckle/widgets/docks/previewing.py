"""A runner whose controls make a recipe, which it checks, compiles and previews as they change."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, ClassVar

from magicgui import widgets
from napari.settings import get_settings
from qtpy.QtCore import QTimer

from ...jobs.recipes import Recipe
from ...stacks.tiles import Filter
from ..forms.axes import AxesForm
from ..forms.controls import delayed, wrapped_label
from ..viewer.layers import Source
from ..viewer.preview import Memory, Preview
from ..viewer.results import warm_up
from ..viewer.task import Task
from .comparing import Comparing


class Previewing(Comparing):
    has_preview, has_volumes = True, False
    #: The entries of a recipe that say that it belongs to this widget.
    identity: ClassVar[dict[str, str]]

    def _build_settings(self) -> Sequence[widgets.Widget]:
        raise NotImplementedError

    def _settings(self, ndim: int) -> dict[str, Any]:
        """Read the controls as a recipe's settings. Raise ValueError if one holds nonsense."""
        raise NotImplementedError

    def _for_preview(self, filter: Filter, memory: Memory) -> Filter:
        return filter

    def _build_controls(self) -> Sequence[widgets.Widget]:
        self._axes = AxesForm(lambda: self._present(self._layer), self.has_volumes)
        self._settings_controls: list[Any] = [*self._build_settings(), *self._axes.controls]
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
        self._problem, self._busy = wrapped_label("problem"), wrapped_label("busy")
        self._problem.visible = self._busy.visible = False
        self._was_busy = self._is_previewing_run = False
        self._offered: Any = None
        return [*self._settings_controls, self._live, self._background, self._problem, self._busy]

    def _connect(self) -> None:
        super()._connect()
        self._preview = Preview(self._viewer, self.native, self._show_preview_status)
        self._preview_soon = delayed(self.native, 10, self._renew_preview)
        # The view's corners are known only once napari has drawn it.
        self._preview_later = delayed(self.native, 150, self._renew_preview)
        self._check_soon = delayed(self.native, 300, self._check_settings)
        self._warming, self._views.enabled = Task(self.native), False
        delayed(self.native, 100, self._warm_up)()
        activity = QTimer(self.native)
        activity.timeout.connect(self._show_activity)
        activity.start(200)
        self._background.changed.connect(self._set_background)
        for control in [*self._settings_controls, self._live]:
            if not isinstance(control, widgets.Label):
                control.changed.connect(self._on_setting_changed)
        for control in self._axes.controls:
            control.changed.connect(self._on_view_moved)
        if self._viewer:
            camera = getattr(self._viewer, "scene", self._viewer).camera
            camera.events.center.connect(self._on_camera_moved)
            camera.events.zoom.connect(self._on_camera_moved)

    def _source(self, layer: Any) -> Source:
        return Source.of(layer, self._viewer, self._axes.spatial(layer, self._viewer))

    def _recipe(self, source: Source, layer: Any) -> Recipe:
        settings = self._settings(len(source.spatial))
        return Recipe.of(**self.identity, **settings, **self._axes.settings(layer, source))

    def _warm_up(self) -> None:
        if self._is_closed:
            return
        with suppress(TypeError, ValueError):  # the controls may lack something as yet
            recipe = Recipe.of(**self.identity, **self._settings(2))
            self._warming.start(
                lambda progress: warm_up(recipe, progress), lambda _: None, lambda _: None
            )

    def _show_activity(self) -> None:
        """It is called now and then, so that brief work does not flicker."""
        is_busy = self._warming.is_running or (self._preview.is_busy and not self._task.is_running)
        if is_busy and self._was_busy:
            self._busy.value = (
                "Getting ready. After installing, that takes some seconds."
                if self._warming.is_running
                else "Updating the preview…"
            )
        self._busy.visible, self._was_busy = is_busy and self._was_busy, is_busy

    def _check_settings(self) -> None:
        """Say at once if they cannot work together, and not only on Run."""
        layer, problem = self._present(self._layer), ""
        try:
            if layer is not None and not self._is_closed:
                self._recipe(self._source(layer), layer)
        except (TypeError, ValueError) as error:
            problem = f"Cannot run: {error}"
        self._problem.value, self._problem.visible = problem, bool(problem)

    def _set_running(self, subject: Any, status: str) -> None:
        super()._set_running(subject, status)
        if subject is None and self._is_previewing_run:
            self._is_previewing_run = False
            self._preview_soon()

    def _on_layer_changed(self) -> None:
        self._axes.follow_layer()
        super()._on_layer_changed()
        layer = self._present(self._layer)
        self._background.visible = layer is not None and Source.of(layer, self._viewer).is_deferred
        with self._background.changed.blocked():
            self._background.value = get_settings().experimental.async_
        self._on_setting_changed()

    def _set_background(self, on: bool) -> None:
        get_settings().experimental.async_ = on

    def _on_setting_changed(self) -> None:
        self._preview_soon()
        self._check_soon()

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
        self._warming.cancel()
        self._preview_soon()  # napari may be closing its window: leave the layers alone just now

    def _renew_preview(self) -> None:
        if self._is_closed:
            self._split.value = False
        layer = self._present(self._layer) if self._live.value or self._is_previewing_run else None
        if layer is None:
            self._preview.clear()
            return
        try:
            source = self._source(layer)
            self._preview.renew(layer, source, self._recipe(source, layer), self._for_preview)
        except (TypeError, ValueError) as error:
            self._preview.clear()
            self._show_preview_status(f"No preview: {error}")

    def _show_preview_status(self, text: str) -> None:
        if self._preview.layer is not self._offered:
            self._offered = self._preview.layer
            self._offer_views()
        if not self._task.is_running:
            self._status.value = text
