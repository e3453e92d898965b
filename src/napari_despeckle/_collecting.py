"""Collecting what one piece of work reports, while other threads do other work.

Each piece has a list of its own. It is found through the context, which our pools hand on to their
threads.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Generic, TypeVar

Item = TypeVar("Item")


class Collector(Generic[Item]):
    def __init__(self, name: str) -> None:
        self._items: ContextVar[list[Item] | None] = ContextVar(name, default=None)

    def is_open(self) -> bool:
        return self._items.get() is not None

    def so_far(self) -> list[Item]:
        """Those of the work that is under way. There are none if nobody collects."""
        return list(self._items.get() or ())

    def add(self, item: Item) -> None:
        """It is dropped if nobody collects."""
        if (items := self._items.get()) is not None and item not in items:
            items.append(item)

    @contextmanager
    def opened(self) -> Iterator[list[Item]]:
        """The items of the work inside, each once, on whichever of our threads it runs."""
        items: list[Item] = []
        token = self._items.set(items)
        try:
            yield items
        finally:
            self._items.reset(token)
