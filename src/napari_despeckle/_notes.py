"""Notes: what the user should know about work that has not failed.

`warnings.catch_warnings` changes the state of the whole process, so it cannot collect the notes of
one piece of work while other threads run. A `Collector` can.
"""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ._collecting import Collector

_notes = Collector[str]("despeckle_notes")
collected, is_collecting = _notes.opened, _notes.is_open


def note(text: str) -> None:
    """Tell whoever collects the notes. If nobody does, it is a `UserWarning`."""
    if is_collecting():
        _notes.add(text)
    else:
        warnings.warn(text, stacklevel=_depth_in_package())


def _depth_in_package() -> int:
    """The `stacklevel` at which `note` blames the line that called the package."""
    frame, depth = sys._getframe(1), 1
    ours = (str(__package__), "contextlib")
    while frame.f_back and str(frame.f_globals.get("__name__")).startswith(ours):
        frame, depth = frame.f_back, depth + 1
    return depth


@contextmanager
def once_each() -> Iterator[None]:
    """Pass on the notes of the work inside when it is done: each once, and on this thread."""
    with collected() as notes:
        yield
    for text in notes:
        note(text)
