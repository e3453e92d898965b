"""A panel with Run and Cancel, progress, and errors as notifications."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from magicgui import widgets
from napari.utils.notifications import show_error, show_warning

from ..._types import Progress
from ..forms.controls import as_sentence, wrapped_label
from ..viewer.layers import Source
from ..viewer.task import Task
from .panel import Panel

#: What to do off the GUI thread, and what to do with its result, which returns a status.
Work = tuple[Callable[[Progress], Any], Callable[[Any], str]]


class Runner(Panel):
    def _build_controls(self) -> Sequence[widgets.Widget]:
        """The controls that go between the layer and Run."""
        raise NotImplementedError

    def _work(self, source: Source, layer: Any) -> Work:
        """Read the controls. Raise ValueError if one holds nonsense."""
        raise NotImplementedError

    def _build(self) -> Sequence[widgets.Widget]:
        self._working_on: Any = None
        self._run = widgets.PushButton(name="run", text="Run")
        self._cancel = widgets.PushButton(name="cancel", text="Cancel", visible=False)
        self._progress = widgets.ProgressBar(name="progress", max=100, visible=False)
        self._status = wrapped_label("status")
        return [*self._build_controls(), self._run, self._cancel, self._progress, self._status]

    def _connect(self) -> None:
        self._task = Task(self.native, self._show_progress)
        self._run.changed.connect(self._start)
        self._cancel.changed.connect(self._cancel_run)

    def _on_layer_changed(self) -> None:
        if not self._task.is_running:
            self._status.value = (
                "" if self._present(self._layer) else "Open an image, or try File > Open Sample."
            )
        super()._on_layer_changed()

    def _start(self) -> None:
        self._launch(self._work)

    def _required(self) -> tuple[Source, Any]:
        layer = self._present(self._layer)
        if layer is None:
            raise ValueError("There is no image layer to work on. Open one first.")
        return self._source(layer), layer

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Shows what is wrong with the controls or a file. A run that is under way goes on."""
        try:
            yield
        except (OSError, TypeError, ValueError) as error:
            self._show_error(error)

    def _launch(self, prepare: Callable[[Source, Any], Work]) -> None:
        with self._reporting():
            source, layer = self._required()
            self._begin(*prepare(source, layer), layer)

    def _begin(
        self, work: Callable[[Progress], Any], finish: Callable[[Any], str], subject: Any
    ) -> None:
        """If `subject` is a layer, removing it cancels the run."""

        def done(result: Any) -> None:
            self._set_running(None, "")
            try:
                notes = [as_sentence(text) for text in self._task.notes]
                # The status has room only for a note's first sentence.
                gists = (text.partition(". ")[0].removesuffix(".") + "." for text in notes)
                self._status.value = " ".join([finish(result), *gists])
                for text in notes:
                    show_warning(f"Despeckle: {text}")
            except Exception as error:  # napari computes the first plane of a lazy result here
                self._fail(error)

        self._inspect()
        self._set_running(subject, "Working. A method's first run also compiles it.")
        self._task.start(work, done, self._fail)

    def _fail(self, error: Exception) -> None:
        self._set_running(None, "")
        self._show_error(error)

    def _show_error(self, error: Exception) -> None:
        text = str(error) or type(error).__name__
        self._status.value = f"Failed: {text}"
        show_error(f"Despeckle: {text}")

    def _cancel_run(self) -> None:
        if self._task.is_running:
            self._task.cancel()
            self._set_running(None, "Cancelled.")

    def _on_layer_removed(self, event: Any) -> None:
        if event.value == self._working_on:
            self._cancel_run()
        else:
            super()._on_layer_removed(event)

    def _on_closed(self) -> None:
        super()._on_closed()
        self._cancel_run()

    def _set_running(self, subject: Any, status: str) -> None:
        self._working_on = subject
        self._run.visible = self._run.enabled = subject is None
        self._cancel.visible = self._progress.visible = subject is not None
        self._progress.value = 0
        self._status.value = status

    def _show_progress(self, fraction: float) -> None:
        self._progress.value = round(100 * fraction)
