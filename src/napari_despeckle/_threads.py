"""Pools with a thread for each core that we may use."""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")


def _count() -> int:
    wanted = os.environ.get("DESPECKLE_THREADS", "")
    if wanted.isdecimal() and int(wanted):
        return int(wanted)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


THREADS = _count()


class Pool(ThreadPoolExecutor):
    """Runs each job in the context of the thread that submits it, so that its notes get there."""

    def submit(self, job: Callable[..., T], /, *arguments: Any, **named: Any) -> Future[T]:
        return super().submit(copy_context().run, job, *arguments, **named)


@cache
def pool(name: str) -> Pool:
    """The pool of this name. Work that waits for other work needs a pool of another name."""
    return Pool(THREADS, f"despeckle-{name}")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=pool.cache_clear)  # a forked child inherits no threads
