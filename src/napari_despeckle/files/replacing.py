"""Putting a finished output in its place, without deleting anything else of the user's."""

import filecmp
import os
import shutil
from contextlib import suppress
from functools import partial
from itertools import count, islice
from pathlib import Path

from .._notes import note
from .choosing import format_in
from .declaration import loaded
from .geo.sidecars import sidecars_of, stale_sidecars_of
from .recognising import LITTER
from .records import beside_of, is_record
from .retrying import patiently
from .syncing import sync

_MOST_LISTED = 4


def check_free(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        _check_all_ours(path)
    taken = [path] if os.path.lexists(path) else stale_sidecars_of(path)
    if taken and not overwrite:
        raise ValueError(f"{taken[0]} exists: add --overwrite to replace it")


def _check_all_ours(folder: Path) -> None:
    format = format_in(folder)
    if not (format and format.folder):
        raise ValueError(
            f"{folder} is a folder, and not a Zarr store or a matrix that could be replaced: "
            "choose another name"
        )
    found = (one for one in loaded(format.folder)(folder) if not _is_litter(one))
    strays = sorted(islice(found, _MOST_LISTED + 1))
    if folder in strays:
        raise ValueError(
            f"the folder {folder} was not written by Despeckle, so it is not replaced: "
            "choose another name, or delete it yourself"
        )
    if strays:
        names = [str(one.relative_to(folder)) for one in strays[:_MOST_LISTED]]
        listed = ", ".join(names) + ", ..." * (len(strays) > _MOST_LISTED)
        raise ValueError(
            f"the folder {folder} also holds files that Despeckle did not write ({listed}), so it "
            "is not replaced: move them out of it, or choose another name"
        )


def _is_litter(path: Path) -> bool:
    """On a foreign drive, macOS keeps the attributes of NAME in ._NAME."""
    is_double = path.name.startswith("._") and (path.parent / path.name[2:]).exists()
    return is_double or path.name in LITTER


def deliver(new: Path, path: Path, old: Path) -> None:
    """A file that is replaced passes on its permissions. A folder waits in `old` to be deleted."""
    if path.exists() and path.is_dir() == new.is_dir():
        with suppress(PermissionError):  # some drives have no modes
            shutil.copymode(path, new)
    # GDAL keeps in a sidecar what GeoTIFF has no place for.
    fresh = {path.with_name(sidecar.name): sidecar for sidecar in sidecars_of(new)}
    stale = [
        sidecar
        for sidecar in stale_sidecars_of(path)
        if not (sidecar in fresh and filecmp.cmp(sidecar, fresh[sidecar], shallow=False))
    ]
    record = beside_of(path)
    if os.path.lexists(record) and not is_record(record) and beside_of(new).exists():
        stale.append(record)
    _move(new, path, old)
    if is_record(record):
        patiently(record.unlink)
    fresh[record] = beside_of(new)
    for sidecar in filter(Path.exists, stale):  # where case does not count, each is listed twice
        spare = spare_name("replaced", sidecar)
        patiently(partial(sidecar.rename, spare))
        note(f"{sidecar.name} described the earlier {path.name}, so it is now named {spare.name}")
    for name, sidecar in fresh.items():
        if sidecar.exists():
            _move(sidecar, name, old)
    sync(path.parent)


def spare_name(word: str, path: Path) -> Path:
    names = (path.with_name(f"{word}-{k}-{path.name}") for k in count(1))
    return next(name for name in names if not os.path.lexists(name))


def _move(new: Path, path: Path, old: Path) -> None:
    if not (os.path.lexists(path) and (new.is_dir() or path.is_dir())):
        patiently(lambda: new.replace(path))
        return
    # A folder cannot be replaced in one step.
    shutil.rmtree(old, ignore_errors=True)
    old.mkdir()
    try:
        patiently(lambda: path.rename(old / path.name))
        patiently(lambda: new.rename(path))
    except BaseException:
        with suppress(FileNotFoundError):
            if not path.exists():
                (old / path.name).rename(path)
        raise
