"""Run and Cancel, progress, the status, and errors as notifications."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from magicgui import widgets
from psygnal import Signal

from ..._types import Progress
from ...catalogue.stops import in_words
from ...cli.time_left import TimeLeft
from ..forms.controls import as_sentence, wrapped_label
from ..viewer.layers import Source
from ..viewer.plain_text import show_error, show_warning
from ..viewer.task import Task
from .subject import Subject

#: What to do off the GUI thread, and what to do with its result, which returns a status.
Work = tuple[Callable[[Progress], Any], Callable[[Any], str]]
#: Reads the controls, and raises ValueError if one holds nonsense.
Prepare = Callable[[Source, Any], Work]


class Runner:
    #: With whether a run is under way.
    toggled = Signal(bool)

    def __init__(self, subject: Subject, owner: Any, on_run: Prepare) -> None:
        self._subject, self._task = subject, Task(owner, self._show_progress)
        self._working_on: Sequence[Any] = ()
        self._time_left, self._words_left = TimeLeft(), ""
        self.button = widgets.PushButton(name="run", text="Run")
        self._cancel = widgets.PushButton(name="cancel", text="Cancel", visible=False)
        self._progress = widgets.ProgressBar(name="progress", max=100, visible=False)
        self.status = wrapped_label("status")
        self.buttons = [self.button, self._progress, self._cancel]
        self.button.changed.connect(lambda: self.launch(on_run))
        self._cancel.changed.connect(self.cancel)
        subject.chosen.connect(self.say)
        subject.removed.connect(self._on_layer_removed)
        subject.closed.connect(self.cancel)

    @property
    def is_running(self) -> bool:
        return self._task.is_running

    def say(self, text: str = "") -> None:
        """Unless a run is under way. With no text, it says what to do next."""
        if not self.is_running:
            has_layer = self._subject.layer is not None
            idle = "Ready." if has_layer else "Open an image, or try File > Open Sample."
            self.status.value = text or idle

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Shows what is wrong with the controls or a file. A run that is under way goes on."""
        try:
            yield
        except (OSError, TypeError, ValueError) as error:
            self._show_error(error)

    def launch(self, prepare: Prepare) -> None:
        with self.reporting():
            self.begin(*prepare(*self._subject.required()), self._subject.layers())

    def begin(
        self, work: Callable[[Progress], Any], finish: Callable[[Any], str], layers: Sequence[Any]
    ) -> None:
        """Removing one of these layers cancels the run."""

        def done(result: Any) -> None:
            self._end()
            try:
                notes = [as_sentence(text) for text in self._task.notes]
                # The status has room only for a note's first sentence.
                gists = (text.partition(". ")[0].removesuffix(".") + "." for text in notes)
                sentences = [finish(result), in_words(self._task.stops), *gists]
                self.say(" ".join(filter(None, sentences)))
                for text in notes:
                    show_warning(f"Despeckle: {text}")
            except Exception as error:  # napari computes the first plane of a lazy result here
                self._show_error(error)

        self._working_on = layers
        self._time_left, self._words_left = TimeLeft(), ""
        self._task.start(work, done, self._fail)
        self._show_running(True)
        self.status.value = "Working."

    def cancel(self) -> None:
        if self.is_running:
            self._task.cancel()
            self._end()
            self.say("Cancelled.")

    def _fail(self, error: Exception) -> None:
        self._end()
        self._show_error(error)

    def _end(self) -> None:
        self._working_on = ()
        self._show_running(False)

    def _show_error(self, error: Exception) -> None:
        text = ". ".join([str(error) or type(error).__name__, *getattr(error, "__notes__", ())])
        self.status.value = f"Failed: {text}"
        show_error(f"Despeckle: {text}")

    def _on_layer_removed(self, layer: Any) -> None:
        if layer in self._working_on:
            self.cancel()

    def _show_running(self, is_running: bool) -> None:
        self.button.visible = self.button.enabled = not is_running
        self._cancel.visible = self._progress.visible = is_running
        self._progress.value = 0
        self.toggled.emit(is_running)

    def _show_progress(self, fraction: float) -> None:
        self._progress.value = round(100 * fraction)
        if (words := self._time_left.update(fraction)) != self._words_left:
            self._words_left = words
            self.status.value = f"Working. {words}." if words else "Working."
