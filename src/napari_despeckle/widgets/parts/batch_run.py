"""One run of the command's own code, which the GUI thread can watch and stop."""

import threading
from collections.abc import Sequence
from concurrent.futures import CancelledError
from contextlib import suppress

from ..._types import Progress
from ...cli.outcome import Outcome, attempt
from ...cli.parser import parse
from ...cli.process import Batch
from ...cli.scenes import Input


class BatchRun:
    """It touches no Qt object. The GUI thread only reads its lists, which only grow."""

    def __init__(self, words: Sequence[str]) -> None:
        self._words = list(words)
        #: Empty until the files have been looked into.
        self.inputs: list[Input] = []
        self.outcomes: list[Outcome] = []
        #: How far the image after those has come.
        self.fraction = 0.0
        #: How far the work has come whose time can be foreseen.
        self.share_of_work = 0.0
        self.stop = threading.Event()

    def __call__(self, progress: Progress) -> None:
        def report(fraction: float) -> None:
            if self.stop.is_set():
                raise CancelledError
            self.fraction = fraction
            overall = (len(self.outcomes) + fraction) / len(self.inputs)
            self.share_of_work = fraction if batch.is_series else overall
            progress(overall)

        batch = Batch(parse(self._words))
        self.inputs = [*batch.outputs]
        with batch.reporting(), suppress(CancelledError):
            for one in self.inputs:
                report(0.0)
                outcome = attempt(one, batch.work, report)
                self.fraction = 0.0
                self.outcomes.append(outcome)
                batch.keep(outcome)
