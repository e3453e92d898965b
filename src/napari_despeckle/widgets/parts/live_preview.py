"""As the controls change, their recipe is checked and previewed."""

from collections.abc import Callable
from typing import Any

from magicgui import widgets
from psygnal import Signal
from qtpy.QtCore import QTimer

from ...jobs.recipes import Recipe
from ..forms.controls import delayed, wrapped_label
from ..viewer.layers import Source
from ..viewer.preview import Adapt, Preview
from ..viewer.showing import camera_of
from .runner import Runner
from .subject import Subject


class LivePreview:
    #: Its layers have come, gone or changed.
    shown = Signal()

    def __init__(
        self,
        subject: Subject,
        runner: Runner,
        owner: Any,
        recipe_of: Callable[[Source, Any], Recipe],
        adapt: Adapt,
    ) -> None:
        self._subject, self._runner = subject, runner
        self._recipe_of, self._adapt = recipe_of, adapt
        self.layers = Preview(subject.viewer, owner, self._report)
        self.box = widgets.CheckBox(
            name="preview",
            text="Live preview",
            tooltip="Processes the part in view, and updates it whenever you change a setting or "
            "move the view.",
        )
        self._problem, self._busy = self.messages = wrapped_label("problem"), wrapped_label("busy")
        self._problem.visible = self._busy.visible = False
        self._was_busy = self._is_for_run = False
        self._renew_soon = delayed(owner, 10, self._renew)
        # The view's corners are known only once napari has drawn it.
        self._renew_later = delayed(owner, 150, self._renew)
        self._check_soon = delayed(owner, 300, self._check)
        activity = QTimer(owner)
        activity.timeout.connect(self._show_activity)
        activity.start(200)
        self.box.changed.connect(self._on_toggled)
        runner.toggled.connect(self._on_run_toggled)
        subject.moved.connect(self._renew_soon)
        subject.removed.connect(self._on_layer_removed)
        subject.closed.connect(self._on_closed)
        if subject.viewer:
            camera = camera_of(subject.viewer)
            camera.events.center.connect(self._on_camera_moved)
            camera.events.zoom.connect(self._on_camera_moved)

    def on_setting_changed(self) -> None:
        self._renew_soon()
        self._check_soon()

    def show_during_run(self) -> None:
        self._is_for_run = True
        self._renew_soon()

    def _renew(self) -> None:
        subject = self._subject
        layers = subject.shown_channels() if self.box.value or self._is_for_run else []
        try:
            sources = map(subject.source, layers)
            pairs = zip(layers, sources, strict=True)
            channels = [(one, source, self._recipe_of(source, one)) for one, source in pairs]
        except (TypeError, ValueError) as error:
            channels = []
            self._runner.say(f"No preview: {error}")
        if channels:
            self.layers.renew(channels, self._adapt)
        elif self.layers.pairs or self.layers.is_busy:
            self.layers.clear()
            self.shown.emit()

    def _report(self, text: str) -> None:
        self.shown.emit()
        self._runner.say(text)

    def _check(self) -> None:
        """Say at once if the settings cannot work together, and not only on Run."""
        problem = ""
        try:
            for layer in () if self._subject.is_closed else self._subject.channels():
                self._recipe_of(self._subject.source(layer), layer)
        except (TypeError, ValueError) as error:
            problem = f"Cannot run: {error}"
        self._problem.value, self._problem.visible = problem, bool(problem)

    def _show_activity(self) -> None:
        """It is called now and then, so that brief work does not flicker."""
        is_busy = self.layers.is_busy and not self._runner.is_running
        if is_busy and self._was_busy:
            self._busy.value = "Updating the preview…"
        self._busy.visible, self._was_busy = is_busy and self._was_busy, is_busy

    def _on_toggled(self, is_on: bool) -> None:
        self._renew_soon()
        if not is_on and self._runner.status.value.startswith(("Preview", "No preview")):
            self._runner.say()

    def _on_run_toggled(self, is_running: bool) -> None:
        if self._is_for_run and not is_running:
            self._is_for_run = False
            self._renew_soon()

    def _on_camera_moved(self) -> None:
        self._renew_later()

    def _on_layer_removed(self, layer: Any) -> None:
        if self.layers.holds(layer):  # the user has removed it
            self.box.value = self._is_for_run = False
        self._renew_soon()

    def _on_closed(self) -> None:
        self.box.value = False
        self.layers.cancel()
        self._renew_soon()  # napari may be closing its window: leave the layers alone just now
