"""Compiling ahead of the first click, on one thread that all docks share.

A trial is a recipe that is run on a small image. Trials run in napari's own process, so a click
uses their kernels at once, even where numba's cache cannot be written.
"""

import threading
import time
from collections.abc import Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any
from weakref import WeakKeyDictionary

from ..._notes import collected
from ...jobs.recipes import Recipe
from ...numerics.compiled.activity import COMPILER, checking
from .task import is_any_running
from .trial_run import rehearse


class Warming:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        #: For each asker, the recipes that it needs, and those that it may need later.
        self._asked: WeakKeyDictionary[Any, tuple[list[Recipe], list[Recipe]]] = WeakKeyDictionary()
        self._tried: list[Recipe] = []
        self._thread: threading.Thread | None = None

    @property
    def is_running(self) -> bool:
        return self._thread is not None

    def ask(self, asker: Any, needed: Sequence[Recipe], later: Sequence[Recipe]) -> None:
        """In place of what it asked for before.

        The `later` ones are tried only once something has had to be compiled. Otherwise the cache
        is taken to hold them too.
        """
        with self._lock:
            self._asked[asker] = list(needed), list(later)
            if self._thread is None and self._waiting():
                self._thread = threading.Thread(target=self._work, name="despeckle-warming")
                self._thread.start()

    def withdraw(self, asker: Any) -> None:
        """A trial that nobody else needs stops before its next kernel."""
        with self._lock:
            self._asked.pop(asker, None)

    def _waiting(self) -> list[Recipe]:
        if not threading.main_thread().is_alive():  # Python is waiting to exit
            return []
        asked = list(self._asked.values())
        recipes = [one for needed, _ in asked for one in needed]
        if COMPILER.seconds():
            recipes += [one for _, later in asked for one in later]
        return [one for one in recipes if one not in self._tried]

    def _work(self) -> None:
        while True:
            with self._lock:
                if not (waiting := self._waiting()):
                    self._thread = None
                    return
            if is_any_running():
                time.sleep(0.05)
            else:
                with suppress(CancelledError):  # it keeps its place, if it is still wanted
                    self._try(waiting[0])

    def _try(self, recipe: Recipe) -> None:
        def give_way() -> None:
            """To work that the user waits for, which then has the compiler to itself."""
            with self._lock:
                if is_any_running() or recipe not in self._waiting()[:1]:
                    raise CancelledError

        try:
            with checking(give_way), collected():
                rehearse(recipe, lambda _: give_way())
        except CancelledError:
            raise
        except Exception:  # if a click meets the same fault, it reports it
            pass
        self._tried.append(recipe)


WARMING = Warming()
