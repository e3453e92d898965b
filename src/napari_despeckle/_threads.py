"""Pools with a thread for each core that we may use."""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar, copy_context
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")


def _count() -> int:
    wanted = os.environ.get("DESPECKLE_THREADS", "")
    if wanted.isdecimal() and int(wanted):
        return int(wanted)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


THREADS = _count()
_working_for: ContextVar["Pool | None"] = ContextVar("despeckle_pool", default=None)


class Pool(ThreadPoolExecutor):
    """Runs each job in the context of the thread that submits it, so that its notes get there.

    A job that one of its own workers submits runs at once, on that worker. If it waited for its
    turn, all workers could end up waiting for each other.
    """

    def submit(self, job: Callable[..., T], /, *arguments: Any, **named: Any) -> Future[T]:
        if _working_for.get() is not self:
            context = copy_context()
            context.run(_working_for.set, self)
            return super().submit(context.run, job, *arguments, **named)
        done: Future[T] = Future()
        try:
            done.set_result(job(*arguments, **named))
        except Exception as error:
            done.set_exception(error)
        return done


@cache
def pool(name: str) -> Pool:
    """The pool of this name. Work that shares its parts among the cores needs another for them."""
    return Pool(THREADS, f"despeckle-{name}")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=pool.cache_clear)  # a forked child inherits no threads
