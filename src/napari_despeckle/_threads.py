"""Pools with a thread for each core that we may use."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import cache


def _count() -> int:
    wanted = os.environ.get("DESPECKLE_THREADS", "")
    if wanted.isdecimal() and int(wanted):
        return int(wanted)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


THREADS = _count()


@cache
def pool(name: str) -> ThreadPoolExecutor:
    """Work that waits for other work needs a pool of another name."""
    return ThreadPoolExecutor(THREADS, f"despeckle-{name}")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=pool.cache_clear)  # a forked child inherits no threads
