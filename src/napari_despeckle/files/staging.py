"""An output is made in a hidden folder beside it, and takes its name only when it is complete."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import filelock

from .bands.matrices import files_of, holds_only_a_matrix
from .geo.sidecars import sidecars_of
from .recognising import is_zarr
from .retrying import patiently
from .syncing import sync, sync_all


def _identity(path: Path) -> tuple[int, int] | str | None:
    """Network drives on Windows may give every file the inode 0. Its name must then serve."""
    if not path.exists():
        return None
    status = path.stat()
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(path.resolve())


def identities(paths: Iterable[Path]) -> tuple[set[Any], set[Any]]:
    """Of these files under any of their names, and of the folders that they lie in."""
    real = [path.resolve() for path in paths if path.exists()]
    folders = {folder for path in real for folder in path.parents}
    return set(map(_identity, real)), set(map(_identity, folders))


def overlaps(path: Path, others: tuple[set[Any], set[Any]]) -> bool:
    """Whether a path is, holds or lies within one of the files that have these `identities`."""
    (files, folders), path = others, path.resolve()
    return _identity(path) in folders or not files.isdisjoint(map(_identity, (path, *path.parents)))


def write_text(path: Path, text: str, overwrite: bool) -> None:
    with staged(path, overwrite) as stage:
        stage.path.write_text(text, encoding="utf-8")


def check_free(path: Path, overwrite: bool) -> None:
    if path.is_dir() and not is_zarr(path) and not (files_of(path) and holds_only_a_matrix(path)):
        raise ValueError(f"{path} is a folder, and not a Zarr store or a matrix to replace")
    # A sidecar that has outlived its file would be read with the new one.
    orphans = (one for one in sidecars_of(path) if one.name.startswith(path.name + "."))
    if not overwrite and (taken := path if os.path.lexists(path) else next(orphans, None)):
        raise ValueError(f"{taken} exists: add --overwrite to replace it")


class Stage:
    """A journal lists the boxes that are safely written, under the identity of their run."""

    def __init__(self, folder: Path, name: str, identity: str | None) -> None:
        self.path, self._journal = folder / "new" / name, folder / "journal"
        # The last line is empty or was cut short, and a power cut may leave zeros in any.
        text = self._journal.read_text("latin-1") if self._journal.exists() else ""
        lines = text.split("\n")[:-1]
        is_resumed = lines[:1] == [identity] and len(lines) > 1 and self.path.exists()
        self.done = {int(line) for line in lines[1:] if line.isdecimal()} if is_resumed else set()
        if not is_resumed:
            self._journal.unlink(missing_ok=True)
            shutil.rmtree(self.path.parent, ignore_errors=True)
            self.path.parent.mkdir()
            self._journal.write_text(f"{identity}\n")
            if identity:
                sync(self._journal)
        else:
            os.truncate(self._journal, self._journal.read_bytes().rindex(b"\n") + 1)

    def record(self, box: int) -> None:
        """Its target has synced the box."""
        with self._journal.open("a") as journal:
            journal.write(f"{box}\n")
            journal.flush()
            os.fsync(journal.fileno())
        self.done.add(box)


@contextmanager
def staged(
    path: Path, overwrite: bool, identity: str | None = None, sources: Iterable[Path] = ()
) -> Iterator[Stage]:
    """With an `identity`, work that was interrupted is kept for a run with the same one.

    A file that is replaced passes on its permissions. Its sidecars go, unless they are `sources`.
    """
    path = path.absolute()
    check_free(path, overwrite)
    folder = path.with_name(f".{path.name}.partial")
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / "lock")
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise ValueError(f"another run is writing {path}") from None
    stage, is_kept, is_finished = None, False, False
    try:
        stage = Stage(folder, path.name, identity)
        yield stage
        is_finished = True
        check_free(path, overwrite)
        _deliver(stage.path, path, folder / "old", set(sources))
    except BaseException as error:
        if stage and is_finished and stage.path.exists():
            rescued = _rescued(stage.path, path)
            is_kept = rescued == stage.path
            error.add_note(f"The finished result is in {rescued}")
        elif identity and stage and stage.done and _may_pass(error):
            is_kept = True
            error.add_note("The same command will resume.")
        raise
    finally:
        for part in () if is_kept else ("new", "old"):
            shutil.rmtree(folder / part, ignore_errors=True)
        lock.release()
        if not is_kept:
            shutil.rmtree(folder, ignore_errors=True)


def _may_pass(error: BaseException) -> bool:
    """Whether a second try could succeed."""
    return not isinstance(error, ValueError | TypeError)


def _deliver(new: Path, path: Path, old: Path, sources: set[Path]) -> None:
    is_replaced = path.exists()
    stale = {
        one for one in sidecars_of(path) if is_replaced or one.name.startswith(path.name + ".")
    }
    fresh = sidecars_of(new)  # GDAL keeps there what GeoTIFF has no place for
    sync_all(new)
    if is_replaced and path.is_dir() == new.is_dir():
        with suppress(PermissionError):  # some drives have no modes
            shutil.copymode(path, new)
    _move(new, path, old)
    for sidecar in stale - sources:
        sidecar.unlink(missing_ok=True)
    for sidecar in fresh:
        _move(sidecar, path.with_name(sidecar.name), old)
    sync(path.parent)


def _rescued(new: Path, path: Path) -> Path:
    """Where a result lies that could not take its name: beside that, or else where it was made."""
    names = (path.with_name(f"finished-{k}-{path.name}") for k in count(1))
    spare = next(name for name in names if not os.path.lexists(name))
    for move in os.rename, shutil.copytree if new.is_dir() else shutil.copy:
        with suppress(OSError):
            move(new, spare)
            return spare
    return new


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
