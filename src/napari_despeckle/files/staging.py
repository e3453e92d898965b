"""An output is made in a hidden folder beside it, and takes its name only when it is complete."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from .records import beside_of
from .replacing import check_free, deliver, spare_name
from .room import no_room_for
from .syncing import sync, sync_all


def write_text(path: Path, text: str, overwrite: bool) -> None:
    with staged(path, overwrite) as stage:
        stage.path.write_text(text, encoding="utf-8")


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
def staged(path: Path, overwrite: bool, identity: str | None = None) -> Iterator[Stage]:
    """With an `identity`, work that was interrupted is kept for a run with the same one."""
    try:
        with _staged(path.absolute(), overwrite, identity) as stage:
            yield stage
    except OSError as error:
        if (explained := no_room_for(path, error)) is None:
            raise
        for text in getattr(error, "__notes__", ()):
            explained.add_note(text)
        raise explained from error


@contextmanager
def _staged(path: Path, overwrite: bool, identity: str | None) -> Iterator[Stage]:
    check_free(path, overwrite)
    folder = path.with_name(f".{path.name}.partial")
    lock = _locked(folder, path)
    stage, is_kept, is_finished = None, False, False
    try:
        stage = Stage(folder, path.name, identity)
        yield stage
        for written in filter(Path.exists, [stage.path, beside_of(stage.path)]):
            sync_all(written)  # a network drive may say only now that it is full
        is_finished = True
        check_free(path, overwrite)
        deliver(stage.path, path, folder / "old")
    except BaseException as error:
        if stage and is_finished and stage.path.exists():
            rescued = _rescued(stage.path, path)
            is_kept = rescued == stage.path
            error.add_note(f"The finished result is in {rescued}")
        elif identity and stage and stage.done and _may_pass(error):
            is_kept = True
            error.add_note(f"The same command will resume from the parts in {folder.name}.")
        if not path.exists() and (earlier := folder / "old" / path.name).exists():
            is_kept = True
            error.add_note(f"The earlier output is in {earlier}")
        raise
    finally:
        for part in () if is_kept else ("new", "old"):
            shutil.rmtree(folder / part, ignore_errors=True)
        lock.release()
        if not is_kept:
            shutil.rmtree(folder, ignore_errors=True)


def _locked(folder: Path, path: Path) -> filelock.BaseFileLock:
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / "lock")
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise ValueError(
            f"another run is writing {path}: wait for it to finish, or choose another name"
        ) from None
    except OSError:
        with suppress(OSError):
            folder.rmdir()
        raise
    return lock


def _may_pass(error: BaseException) -> bool:
    """Whether a second try could succeed."""
    return not isinstance(error, ValueError | TypeError)


def _rescued(new: Path, path: Path) -> Path:
    """Where a result lies that could not take its name: beside that, or else where it was made."""
    spare = spare_name("finished", path)
    for move in os.rename, shutil.copytree if new.is_dir() else shutil.copy:
        with suppress(OSError):
            move(new, spare)
            with suppress(OSError):  # most formats hold their record themselves
                shutil.copy(beside_of(new), beside_of(spare))
            return spare
    # A copy that stopped part way would pass for the result.
    shutil.rmtree(spare, ignore_errors=True)
    with suppress(OSError):
        spare.unlink()
    return new
