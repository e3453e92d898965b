"""Notes: what the user should know about work that has not failed.

`warnings.catch_warnings` changes the state of the whole process, so it cannot collect the notes of
one piece of work while other threads run. A `Collector` can.
"""

import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum

from ._collecting import Collector


class Remedy(Enum):
    """What a user can do about a note. Each value says it to a user of Python."""

    GIVE_NOISE = "If you know the noise level, give it, as in noise=Gaussian(sigma)"
    NAME_FAMILY = "Set noise='amplitude' for radar, or noise='poisson' for a camera or a microscope"
    LOWER_STRENGTH = "If detail is lost, lower the strength"
    RESTORE_TOGETHER = "To avoid this, denoise the planes together by setting joint_axis"
    PREPARE_BEADS = "If the PSF is an image of a bead, prepare it with measured_psf"
    NAME_KIND = "If you can see noise, give its kind or its level with the noise argument"
    REMOVE_STRIPES = "To remove them, set destripe=True"
    USE_PLANES = "If they are not z slices, use ndim=2"
    CHECK_PSF = "Check the PSF's width and the voxel size"
    GIVE_PSF = "A soft specimen can be mistaken for blur, so give the PSF if you see dark rims"


#: How the command or a widget says those remedies that it spells otherwise than Python does.
Wording = Mapping[Remedy, str]


@dataclass(frozen=True)
class Note:
    """Something that was found, and what can be done about it."""

    #: A name for programs, which stays when the words change.
    kind: str
    #: It holds no numbers of one plane, so that all the planes of a stack give one note.
    finding: str
    remedies: tuple[Remedy, ...] = ()


def worded(note: Note | str, wording: Wording | None = None) -> str:
    """A plain text is a note that reads the same everywhere."""
    if isinstance(note, str):
        return note
    return ". ".join([note.finding, *((wording or {}).get(r, r.value) for r in note.remedies)])


_notes = Collector[Note | str]("despeckle_notes")
collected, is_collecting, so_far = _notes.opened, _notes.is_open, _notes.so_far


def note(found: Note | str) -> None:
    """Tell whoever collects the notes. If nobody does, it is a `UserWarning`."""
    if is_collecting():
        _notes.add(found)
    else:
        warnings.warn(worded(found), stacklevel=_depth_in_package())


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
    for one in notes:
        note(one)
