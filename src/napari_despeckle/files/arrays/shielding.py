"""Writing HDF5 so that the library never sees a write fail.

After a failed write, HDF5 cannot close its file. h5py then reports little or nothing, and the
process crashes later. So it writes through a file object of ours, which holds the error back.
"""

import io
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..._threads import Pool


class _Shield(io.RawIOBase):
    """From the first error on, what is written stays in memory, where HDF5 can read it back."""

    def __init__(self, file: io.FileIO) -> None:
        self.error: OSError | None = None
        self._file, self._position, self._size = file, 0, os.fstat(file.fileno()).st_size
        #: Offsets and their bytes, from the oldest.
        self._unwritten: list[tuple[int, bytes]] = []

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        bases = {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._size}
        self._position = bases[whence] + offset
        return self._position

    def readinto(self, buffer: Any, /) -> int:
        view, start = memoryview(buffer).cast("B"), self._position
        count = max(min(len(view), self._size - start), 0)
        self._file.seek(start)
        view[:count] = self._file.read(count).ljust(count, b"\0")
        for offset, data in self._unwritten:
            low, high = max(offset, start), min(offset + len(data), start + count)
            if low < high:
                view[low - start : high - start] = data[low - offset : high - offset]
        self._position += count
        return count

    def write(self, buffer: Any, /) -> int:
        view = memoryview(buffer).cast("B")
        self._attempt(lambda: self._write_all(view))
        if self.error:
            self._unwritten.append((self._position, bytes(view)))
        self._position += len(view)
        self._size = max(self._size, self._position)
        return len(view)

    def truncate(self, size: int | None = None, /) -> int:
        self._size = self._position if size is None else size
        self._attempt(lambda: self._file.truncate(self._size))
        return self._size

    def _write_all(self, view: memoryview) -> None:
        self._file.seek(self._position)
        while view:
            view = view[self._file.write(view) :]

    def _attempt(self, change: Callable[[], object]) -> None:
        if self.error is None:
            try:
                change()
            except OSError as error:
                self.error = error


def write_shielded(path: Path, write: Callable[[Any], None]) -> None:
    """`write` opens the file object that it is given as HDF5, and closes that when it is done.

    It runs on a thread of its own, because Ctrl-C would make a write fail on the main one.
    """
    path.touch()
    with io.FileIO(path, "r+") as file, Pool(1, "despeckle-hdf5") as thread:
        shield = _Shield(file)
        thread.submit(write, shield).result()
    if shield.error:
        raise shield.error
