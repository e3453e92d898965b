"""Work off the GUI thread, with progress and cancelling."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from qtpy.QtCore import QTimer

from ..._notes import Note, collected
from ..._types import Progress
from ...catalogue.stops import Stop, recorded
from ...numerics.compiled.activity import checking


class _Run(threading.Thread):
    """Touches no Qt object, so it is harmless for it to outlive its widget."""

    def __init__(self, work: Callable[[Progress], Any]) -> None:
        super().__init__(name="despeckle-widget")
        self._work = work
        self.cancelled = False
        self.fraction = 0.0
        self.result: Any = None
        self.notes: list[Note | str] = []
        self.stops: list[Stop] = []
        self.error: Exception | None = None

    def run(self) -> None:
        try:
            with collected() as self.notes, recorded() as self.stops, checking(self._check):
                self.result = self._work(self._report)
        except Exception as error:
            self.error = error

    def _check(self) -> None:
        if self.cancelled:
            raise CancelledError

    def _report(self, fraction: float) -> None:
        self._check()
        self.fraction = fraction


def is_any_running() -> bool:
    """Whether the user is waiting for work of any dock."""
    return any(isinstance(one, _Run) and not one.cancelled for one in threading.enumerate())


class Task:
    """One run at a time: starting another drops the first. Callbacks come on the GUI thread."""

    def __init__(self, owner: Any, on_progress: Progress = lambda _: None) -> None:
        self._run: _Run | None = None
        self._on_progress = on_progress
        #: Those of the run whose result came last.
        self.notes: list[Note | str] = []
        self.stops: list[Stop] = []
        self._timer = QTimer(owner)
        self._timer.setInterval(10)
        self._timer.timeout.connect(self._poll)

    @property
    def is_running(self) -> bool:
        return self._run is not None

    def start(
        self,
        work: Callable[[Progress], Any],
        on_result: Callable[[Any], object],
        on_error: Callable[[Exception], object],
    ) -> None:
        self.cancel()
        self._on_result, self._on_error = on_result, on_error
        self._run = _Run(work)
        self._run.start()
        self._timer.start()

    def cancel(self) -> None:
        if self._run:
            self._run.cancelled = True
        self._run = None

    def _poll(self) -> None:
        run = self._run
        if run and run.is_alive():
            self._on_progress(run.fraction)
            return
        self._timer.stop()
        self._run = None
        if run and run.error:
            self._on_error(run.error)
        elif run:
            self.notes, self.stops = run.notes, run.stops
            self._on_result(run.result)
