"""One pool of threads for all tiles, so that dask's and napari's workers never oversubscribe."""

import threading
from collections.abc import Iterable, Mapping
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from functools import partial
from typing import Any

from .._threads import THREADS, pool
from .._types import Job, Progress
from .heap import keep_freed_memory

_POLL_SECONDS = 0.05


class Gauge:
    """A job's progress, through which it also learns that it should stop."""

    def __init__(self, stop: threading.Event) -> None:
        self.fraction = 0.0
        self._stop = stop

    def __call__(self, fraction: float) -> None:
        if self._stop.is_set():
            raise CancelledError
        self.fraction = max(self.fraction, fraction)  # its parts may report out of turn


def run_jobs(jobs: Iterable[Job], count: int, progress: Progress | None = None) -> None:
    """Run `count` jobs, drawing the next ones while the first are at work.

    `progress` is called on the calling thread. Whatever raises, no job is running on return.
    """
    keep_freed_memory()
    stop = threading.Event()
    running: dict[Future[None], Gauge] = {}
    finished = 0

    def collect() -> None:
        nonlocal finished
        for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
            del running[future]
            future.result()
            finished += 1
        if progress:
            progress((finished + sum(gauge.fraction for gauge in running.values())) / count)

    try:
        if progress:
            progress(0.0)
        for job in jobs:
            gauge = Gauge(stop)
            running[pool("tiles").submit(job, gauge)] = gauge
            while len(running) > 2 * THREADS:
                collect()
        while running:
            collect()
    finally:
        stop.set()
        wait([future for future in running if not future.cancel()])


def results_of(jobs: Mapping[Any, Job], progress: Progress | None) -> dict[Any, Any]:
    results = dict.fromkeys(jobs)

    def run(key: Any, gauge: Progress) -> None:
        results[key] = jobs[key](gauge)

    run_jobs([partial(run, key) for key in jobs], len(jobs), progress)
    return results
