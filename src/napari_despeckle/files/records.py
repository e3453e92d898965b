"""The record of how an output was made: inside it, or else in a file beside it."""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._notes import so_far
from ..jobs.paragraph import paragraph
from ..jobs.plan import Record, with_notes
from .choosing import format_in
from .declaration import loaded
from .geo.sidecars import RECORD_SUFFIX, SUFFIXES
from .limits import files_in
from .reading import damage_explained
from .recognising import LITTER

_FORMAT, _VERSION = "napari-despeckle record", 1
#: In bytes: how much of a file's start, middle and end tells it from another.
_PIECE = 2**18
#: In characters. A recipe is longer only if it holds a PSF's values, which the plan sums up.
_LONGEST_RECIPE = 2**14


def finished(record: Record, recipe: dict[str, Any] | None) -> Record:
    """With the notes of the work that is under way, and the paragraph."""
    record = with_notes(record, so_far())
    is_short = len(json.dumps(recipe)) <= _LONGEST_RECIPE
    return {
        "format": _FORMAT,
        "version": _VERSION,
        "methods": paragraph(record),
        **record,
        "recipe": recipe if is_short else None,
    }


def methods_of(record: Record) -> str:
    """A paragraph for each step, from the first."""
    earlier = record.get("earlier")
    return (f"{methods_of(earlier)}\n\n" if earlier else "") + str(record["methods"])


def name_of(files: Iterable[Path]) -> str:
    """Of an image that is read from these files. Their folder is nobody else's business."""
    names = sorted(one.name for one in _main(files))
    return f"{names[0]} (and {len(names) - 1} more files)" if len(names) > 1 else "".join(names)


def earlier_record(files: Iterable[Path]) -> Record | None:
    """That of an image that is read from these files, if it is an output of ours."""
    with suppress(OSError, ValueError):
        (path,) = _main(files)
        return record_in(path)
    return None


def _main(files: Iterable[Path]) -> list[Path]:
    """Without sidecars, and without the contents of a folder that is one image."""
    files = set(files)
    own = (one for one in files if not one.name.lower().endswith(SUFFIXES))
    return [one for one in own if files.isdisjoint(one.parents)]


def record_in(path: Path) -> Record:
    """Raises OSError or ValueError, whose message does not repeat the path."""
    if path.name.endswith(RECORD_SUFFIX):
        return _checked(path.read_bytes())
    format = format_in(path)
    with damage_explained():
        text = loaded(format.record).found_in(path) if format and format.record else None
    if text:
        return _checked(text)
    if not (beside := beside_of(path)).is_file():
        raise ValueError(
            "it does not say how it was made: Despeckle did not write it, another program has "
            f"saved it since, or {beside.name} is no longer beside it"
        )
    record = _checked(beside.read_bytes())
    if record.pop("checksum", None) != _checksum(path):
        raise ValueError(
            f"it has changed since {beside.name} was written, so that record no longer describes it"
        )
    return record


def _checked(text: str | bytes) -> Record:
    try:
        record = step = json.loads(text)
        while step is not None:
            if not isinstance(step["methods"], str):
                raise TypeError
            step = step.get("earlier")
        return dict(record)
    except (ValueError, TypeError, KeyError, RecursionError):
        raise ValueError("its record of how it was made is damaged") from None


def beside_of(path: Path) -> Path:
    path = path.absolute()
    return path.with_name(path.name + RECORD_SUFFIX)


def write_beside(path: Path, record: Record) -> None:
    """With a checksum, or it would seem to describe any later file of that name."""
    text = json.dumps(record | {"checksum": _checksum(path)}, indent=2)
    beside_of(path).write_text(f"{text}\n", encoding="utf-8")


def is_record(path: Path) -> bool:
    with suppress(OSError, ValueError):
        return _checked(path.read_bytes()).get("format") == _FORMAT
    return False


def _checksum(path: Path) -> str:
    digest = hashlib.sha256()
    own = (one for one in files_in(path) if one == path or not one.name.startswith((".", *LITTER)))
    for file in sorted(own, key=lambda one: one.as_posix()):
        size = file.stat().st_size
        digest.update(str(size).encode())
        with file.open("rb") as stream:
            for start in 0, size // 2, max(size - _PIECE, 0):
                stream.seek(start)
                digest.update(stream.read(_PIECE))
    return digest.hexdigest()
