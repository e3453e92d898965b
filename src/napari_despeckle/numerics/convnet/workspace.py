"""Memory that passes of a network hand on. Fresh pages can cost as much as the arithmetic."""

import math
from collections import deque
from collections.abc import Hashable, Iterator
from contextlib import contextmanager

from ..._types import Array
from ..compiled.simd import aligned_empty

#: Each holds about 50 MB. Any more are freed as their passes end.
_MOST_IDLE = 4


class Workspace:
    def __init__(self) -> None:
        self._memory: dict[Hashable, Array] = {}

    def array(self, use: Hashable, shape: tuple[int, ...]) -> Array:
        """float32, with whatever the last array for this use held."""
        size = math.prod(shape)
        if use not in self._memory or self._memory[use].size < size:
            self._memory[use] = aligned_empty((size,))
        return self._memory[use][:size].reshape(shape)


_idle: deque[Workspace] = deque(maxlen=_MOST_IDLE)


@contextmanager
def borrowed() -> Iterator[Workspace]:
    """A workspace that no other thread has meanwhile."""
    try:
        workspace = _idle.pop()
    except IndexError:
        workspace = Workspace()
    yield workspace
    _idle.append(workspace)
