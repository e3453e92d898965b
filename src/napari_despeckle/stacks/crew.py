"""Worker processes for long runs, in which threads would wait for Python's lock.

A plane's estimate and a tile's restoration each hold the lock for a few milliseconds, between
their kernels. That keeps many cores from adding speed, and most of all on small planes. So once a
long stack, or a batch of shorter ones, is under way, threads hand such work to processes and wait
for the result. It is the same code on the same pixels, so the result is the same to the last bit.

Work is done here until a worker is ready, and also if one dies. If it raises an error in a worker,
it is done here again, which raises that error with its own traceback.
"""

import atexit
import multiprocessing
import os
import threading
import time
from contextlib import suppress
from typing import Any

from .._notes import note
from .._threads import THREADS
from .._types import Progress
from .worker import Done, Work, Worker, WorkerLostError, can_start

#: A run of fewer tiles stays in this process.
_LONG_RUN = 32
#: Workers take a second to start, so they do that only after so many pieces of such runs. A pause
#: begins the count anew, since a lazy result may only be browsed.
_STEADY, _PAUSE_SECONDS = 48, 1.0
#: For each further core, work on so many more pixels is held up by the lock.
_PIXELS_PER_CORE = 2**17
#: Each takes 100 to 200 MB. Threads that are beyond this number wait for their turn.
_MOST_WORKERS = 32
_IDLE_SECONDS = 30.0


def is_portable(filter: object) -> bool:
    """Whether a filter says that its plans and tiles may go to another process."""
    return bool(getattr(filter, "is_portable", False))


def is_worth_sending(filter: object, pixels: int, tiles: int) -> bool:
    """For a filter's work on so many pixels, in a run of so many tiles."""
    return tiles >= _LONG_RUN and pixels <= (THREADS - 1) * _PIXELS_PER_CORE and is_portable(filter)


def _count() -> int:
    """A process that is itself one of a pool, or of a cluster, leaves the other cores alone."""
    from dask.system import CPU_COUNT  # which heeds a container's quota. dask is slow to import.

    if multiprocessing.parent_process() or not can_start():
        return 0
    wanted = os.environ.get("DESPECKLE_PROCESSES", "")
    most = int(wanted) if wanted.isdecimal() else min(CPU_COUNT, _MOST_WORKERS)
    count: int = min(THREADS, most)
    return count if count > 1 else 0


class Crew:
    def __init__(self) -> None:
        self._change = threading.Condition()
        self._idle: list[Worker] = []
        self._starting = self._busy = self._done_here = 0
        self._is_hired, self._last_use = False, 0.0

    @property
    def ready(self) -> int:
        """The number of workers that have started."""
        return len(self._idle) + self._busy

    def do(self, work: Work, tick: Progress) -> Any:
        """The result of the work, from a worker or from this thread."""
        if time.monotonic() - self._last_use > _PAUSE_SECONDS:
            self._done_here = 0
        self._last_use = time.monotonic()
        if self.ready:
            tick(0.0)
        if done := self._sent(work):
            for one in done.notes:
                note(one)
            return done.result
        result = work(tick)
        self._done_here, self._last_use = self._done_here + 1, time.monotonic()
        if self._done_here >= _STEADY:
            self._hire(work)  # whose kernels are by now in the cache, for the workers to load
        return result

    def dismiss(self) -> None:
        with self._change:
            while self._idle:
                self._idle.pop().close()
            self._is_hired, self._done_here = False, 0

    def _sent(self, work: Work) -> Done | None:
        with self._change:
            self._change.wait_for(lambda: self._idle or self._starting or not self._busy)
            if not self._idle:
                return None
            worker, self._busy = self._idle.pop(), self._busy + 1
        survivors = []
        try:
            done = worker.do(work)
            survivors.append(worker)
            return done
        except WorkerLostError:
            return None
        finally:
            with self._change:
                self._idle += survivors
                self._busy -= 1
                if survivors:
                    self._change.notify()
                else:  # there may be none left to wait for
                    self._change.notify_all()

    def _hire(self, rehearsal: Work) -> None:
        with self._change:
            if self._is_hired:
                return
            self._is_hired, self._starting = True, _count()
            for _ in range(self._starting):
                threading.Thread(target=self._start_one, args=[rehearsal], daemon=True).start()
        threading.Thread(target=self._dismiss_when_idle, daemon=True).start()

    def _start_one(self, rehearsal: Work) -> None:
        started = []
        with suppress(WorkerLostError):
            worker = Worker()
            if worker.do(rehearsal):
                started.append(worker)
            else:
                worker.close()
        with self._change:
            self._idle += started
            self._starting -= 1
            self._change.notify_all()

    def _dismiss_when_idle(self) -> None:
        while True:
            time.sleep(_IDLE_SECONDS / 4)
            with self._change:
                is_idle = time.monotonic() - self._last_use > _IDLE_SECONDS
                if is_idle and not (self._busy or self._starting):
                    return self.dismiss()


CREW = Crew()
atexit.register(CREW.dismiss)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=CREW.__init__)  # type: ignore[misc]  # the parent keeps them


def done_anywhere(work: Work, filter: object, pixels: int, tiles: int, tick: Progress) -> Any:
    """The result of the work, from the crew if it `is_worth_sending`."""
    return CREW.do(work, tick) if is_worth_sending(filter, pixels, tiles) else work(tick)
