"""Zarr writes several files at once, and goes on with the others when one has failed."""

import asyncio
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from zarr.core.sync import sync

#: Two waits at once could wait for each other.
_WAITING = threading.Lock()


@contextmanager
def settled() -> Iterator[None]:
    """Hold an error back until those writes are over, or they would undo the tidying up."""
    try:
        yield
    except OSError:
        with _WAITING:
            sync(_other_tasks())
        raise


async def _other_tasks() -> None:
    if others := asyncio.all_tasks() - {asyncio.current_task()}:
        await asyncio.wait(others)
