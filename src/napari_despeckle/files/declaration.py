"""What the declaration of a format is made of. The declarations are in `formats.py`.

A declaration names its functions as "module:function", under this package. So a format's library
is imported only when a file of that format turns up.
"""

import pkgutil
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..noise.instruments import Instrument
from .arranging import Arrangement, as_they_are
from .header import Header, Image, Layout, Series, Target, chosen
from .parts import Part

#: Tells from a path and the first 4096 bytes of its file whether that is of some format.
Test = Callable[[Path, bytes], bool]
#: All are lossless.
COMPRESSIONS = ("none", "deflate", "lzw", "zstd")


def loaded(name: str) -> Any:
    """The module, or the function after a colon."""
    return pkgutil.resolve_name(f"{__package__}.{name}")


@dataclass(frozen=True)
class Reader:
    #: `read(path)` returns a lazy `Image`.
    function: str
    #: The names under which napari offers to open a file, and a folder run takes it for an image.
    suffixes: tuple[str, ...]
    recognises: Test
    #: Those that are enough if no format recognises the file, since old files have no mark.
    unmarked: tuple[str, ...] = ()
    #: Whether a file may hold several images. The function is then `read(path, series)`.
    has_series: bool = False
    #: If a volume may come as a file per slice: the module that has `are_slices(paths)` and
    #: `read_series(paths, series)`.
    slices: str | None = None
    #: What makes such files, unless the function puts a better guess in the header.
    instrument: Instrument = Instrument.UNKNOWN
    #: Further names under which napari offers to open a file, where a suffix would claim too much.
    patterns: tuple[str, ...] = ()

    def read(self, path: Path, series: Series) -> Image:
        function: Callable[..., Image] = loaded(self.function)
        if self.has_series:
            return function(path, series)
        chosen([""], series)
        return function(path)


@dataclass(frozen=True)
class StandIn:
    """When a format is written under a name that means another one, or none."""

    #: "" stands for a name that has no format's suffix.
    suffixes: tuple[str, ...]
    when: Callable[[Header], bool]


@dataclass(frozen=True)
class Writer:
    #: `create(path, layout)` returns a `Target`.
    function: str
    #: The names of outputs that mean this format. The first is the usual one.
    suffixes: tuple[str, ...]
    #: The user is told of any other part that the image has. It may depend on the header.
    holds: Collection[Part] | Callable[[Header], Collection[Part]] = ()
    arrange: Callable[[Header], Arrangement] = as_they_are
    stands_in: StandIn | None = None
    #: The types of a format that has no floats, from the smallest.
    integers: tuple[str, ...] = ()
    #: For a format that stores values as its source did: that type, given the header. Its
    #: target takes physical values as floats. A folder of outputs has this format only on request.
    source_type: Callable[[Header], str] | None = None
    #: Whether its target takes masked arrays, and stores their mask.
    takes_masks: bool = False
    #: Whether it can store a complex interferogram.
    takes_complex: bool = False
    #: Whether `create` keeps what an interrupted run wrote, and its target syncs each box.
    can_resume: bool = False
    #: Those of `COMPRESSIONS` that it writes, as the layout asks or because it always does.
    compressions: tuple[str, ...] = ("none",)

    def create(self, path: Path, layout: Layout) -> Target:
        target: Target = loaded(self.function)(path, layout)
        return target

    def parts_held(self, header: Header) -> Collection[Part]:
        return self.holds(header) if callable(self.holds) else self.holds


@dataclass(frozen=True)
class Format:
    name: str
    #: A dialect has none, if the reader of its parent format serves.
    reader: Reader | None = None
    writer: Writer | None = None
    #: For a format whose images are folders: `strays_in(folder)` yields whatever in it is not
    #: proven to be written by us, or the folder itself. A folder with any is never replaced.
    folder: str | None = None
    #: If it has a place for the record of how an output was made: the module that has
    #: `attach(target, record)`, which says whether that fits, and `found_in(path)` for its JSON.
    record: str | None = None
    #: Whether napari opens and saves it well by itself, so that the manifest does not claim it.
    is_left_to_napari: bool = False


def marked(*marks: bytes, at: int | tuple[int, ...] = 0) -> Test:
    """The test for a file that has one of these marks at this offset, or at one of these."""
    offsets = (at,) if isinstance(at, int) else at
    return lambda _, start: any(start.startswith(marks, offset) for offset in offsets)


def mentions(word: bytes) -> Test:
    """The test for a text file that has this word near its start."""
    return lambda _, start: word in start[:1024]


def named(*suffixes: str) -> Test:
    """The test for a file that is not empty, and whose name alone tells its format."""
    return lambda path, start: bool(start) and path.suffix.lower() in suffixes
