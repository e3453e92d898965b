"""Finding out that a disk is full, where a library would crash or say nothing."""

import errno
import os
import tempfile
from pathlib import Path

_REASONS = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "your share of the disk is full",
    errno.EFBIG: "the disk allows no file of this size",
}
#: In bytes. A write that fails for lack of room leaves less than this.
_PROBE = 2**18
_PIECE = 2**24


class NoRoom(OSError):
    """An output did not fit. The message names it."""

    def __str__(self) -> str:
        return str(self.strerror)


def no_room_for(output: Path, error: BaseException) -> NoRoom | None:
    """The error to raise in place of this one, if this one means that there is no room."""
    if isinstance(error, NoRoom) or not isinstance(error, OSError) or error.errno not in _REASONS:
        return None
    outcome = "stays as it was" if os.path.lexists(output) else "was not written"
    return NoRoom(error.errno, f"{_REASONS[error.errno]}, so the output {output} {outcome}")


def reserve(path: Path, written: int, size: int) -> None:
    """Claim the space for a file of this size, and keep the bytes that are `written` already."""
    with path.open("r+b") as file:
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(file.fileno(), 0, size)
            return
        file.seek(written)
        for start in range(written, size, _PIECE):
            file.write(bytes(min(_PIECE, size - start)))


def check_room(folder: Path) -> None:
    """Only a write can tell: the free space that a disk reports leaves out quotas."""
    with tempfile.TemporaryFile(dir=folder) as probe:
        probe.write(os.urandom(_PROBE))  # which no file system can compress
