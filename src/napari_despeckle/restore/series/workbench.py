"""One tile of each plane of a group, and whatever several planes need of it, made only once."""

import threading
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, TypeVar

from ..._types import Array, Mask
from ..artefacts.step import Prepared
from .member import Member

T = TypeVar("T")


class Workbench:
    """Any thread may use it. One that asks for a thing in the making waits for it."""

    def __init__(
        self, planes: Sequence[tuple[Array, Mask | None]], uses: Iterable[Hashable] = ()
    ) -> None:
        """`uses` has the key of a large thing once for each time that it will be `shared`."""
        self.planes, self._uses = planes, Counter(uses)
        self._made: dict[Hashable, Any] = {}
        self._locks: dict[Hashable, threading.Lock] = {}

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        with self._locks.setdefault(key, threading.Lock()):
            if key not in self._made:
                self._made[key] = make()
        made: T = self._made[key]
        return made

    def shared(self, key: Hashable, make: Callable[[], T]) -> T:
        """As `once`, but it is let go after its last use."""
        made = self.once(key, make)
        with self._locks[key]:
            self._uses[key] -= 1
            if not self._uses[key]:
                del self._made[key]
        return made

    def prepared(self, index: int, member: Member) -> Prepared:
        """The tile of that plane, free of its artefacts."""
        return self.once(member, lambda: member.alone.pipeline.prepare(*self.planes[index]))
