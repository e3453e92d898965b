"""When our kernels are being compiled, and a way to stop work between two of them."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from numba.core import event

_PACKAGE = __name__.partition(".")[0]
_check: ContextVar[Callable[[], None]] = ContextVar("despeckle_check", default=lambda: None)


class _Compiler(event.Listener):  # type: ignore[misc]
    """numba compiles one kernel at a time, with its helpers nested inside it.

    A kernel that is loaded from the cache is not reported here.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._started = self._seconds = 0.0
        self._ended = -math.inf

    def on_start(self, compiling: Any) -> None:
        if not _is_ours(compiling):
            return
        with self._lock:
            self._depth += 1
            if self._depth > 1:
                return
            self._started = time.monotonic()
        # Never inside a kernel: numba would remember the error as a fault of that kernel.
        _check.get()()

    def on_end(self, compiling: Any) -> None:
        if not _is_ours(compiling):
            return
        with self._lock:
            self._depth -= 1
            if not self._depth:
                self._ended = time.monotonic()
                self._seconds += self._ended - self._started

    def seconds(self) -> float:
        """The time that this process has spent on compiling so far."""
        with self._lock:
            return self._seconds + (time.monotonic() - self._started if self._depth else 0)

    def idle_seconds(self) -> float:
        """The time since it last compiled. It is infinite if all came from the cache."""
        with self._lock:
            return 0 if self._depth else time.monotonic() - self._ended


def _is_ours(compiling: Any) -> bool:
    return str(compiling.data["dispatcher"].py_func.__module__).startswith(_PACKAGE)


COMPILER = _Compiler()
event.register("numba:compile", COMPILER)


def clock_without_compiling() -> float:
    return time.monotonic() - COMPILER.seconds()


@contextmanager
def checking(check: Callable[[], None]) -> Iterator[None]:
    """The work inside calls `check` before it compiles a kernel, on any of our threads.

    `check` stops the work by raising. Kernels that are compiled by then stay so.
    """
    token = _check.set(check)
    try:
        yield
    finally:
        _check.reset(token)
