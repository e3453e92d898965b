"""The docks whose settings the Batch dock can run."""

from typing import Any, Protocol
from weakref import WeakKeyDictionary

from psygnal import Signal

from ...jobs.recipes import Recipe


class HasSettings(Protocol):
    @property
    def title(self) -> str: ...

    def recipe_for_files(self) -> Recipe:
        """Its present settings. Raises ValueError if a control holds nonsense."""


class OpenDocks:
    #: A dock was opened or closed, or one of its settings has changed.
    changed = Signal()

    def __init__(self) -> None:
        #: The `id` of each one's viewer.
        self._docks: WeakKeyDictionary[Any, int] = WeakKeyDictionary()

    def of(self, viewer: Any) -> list[HasSettings]:
        return [dock for dock, own in self._docks.items() if own == id(viewer)]

    def add(self, dock: HasSettings, viewer: Any) -> None:
        self._docks[dock] = id(viewer)
        self.changed.emit()

    def remove(self, dock: HasSettings) -> None:
        self._docks.pop(dock, None)
        self.changed.emit()


OPEN_DOCKS = OpenDocks()
