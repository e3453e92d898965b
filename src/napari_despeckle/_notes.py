"""Notes: what the user should know about work that has not failed.

`warnings.catch_warnings` changes the state of the whole process, so it cannot collect the notes of
one piece of work while other threads run. Here each piece of work has a list of its own. It is
found through the context, which our pools hand on to their threads.
"""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[list[str] | None] = ContextVar("despeckle_notes", default=None)


def note(text: str) -> None:
    """Tell whoever collects the notes. If nobody does, it is a `UserWarning`."""
    notes = _listener.get()
    if notes is None:
        warnings.warn(text, stacklevel=_depth_in_package())
    elif text not in notes:
        notes.append(text)


def _depth_in_package() -> int:
    """The `stacklevel` at which `note` blames the line that called the package."""
    frame, depth = sys._getframe(1), 1
    ours = (str(__package__), "contextlib")
    while frame.f_back and str(frame.f_globals.get("__name__")).startswith(ours):
        frame, depth = frame.f_back, depth + 1
    return depth


def is_collecting() -> bool:
    return _listener.get() is not None


@contextmanager
def collected() -> Iterator[list[str]]:
    """The notes of the work inside, each once, on whichever of our threads it runs."""
    notes: list[str] = []
    token = _listener.set(notes)
    try:
        yield notes
    finally:
        _listener.reset(token)


@contextmanager
def once_each() -> Iterator[None]:
    """Pass on the notes of the work inside when it is done: each once, and on this thread."""
    with collected() as notes:
        yield
    for text in notes:
        note(text)
