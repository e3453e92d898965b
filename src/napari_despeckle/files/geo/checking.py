"""GDAL only logs most of its failures to write, so what it wrote is checked."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import tifffile

from ..room import check_room
from .opening import environment


@contextmanager
def writing(folder: Path, size: int = 0, **settings: Any) -> Iterator[None]:
    """GDAL's environment for adding up to `size` bytes to a folder. It raises if the disk fills.

    Files must be closed inside it.
    """
    try:
        with environment(**settings):
            yield
    except Exception:
        check_room(folder)
        check_free_space(folder, size)  # GDAL may have deleted what it could not finish
        raise
    check_room(folder)


def check_free_space(folder: Path, size: int) -> None:
    if shutil.disk_usage(folder).free < size:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def check_blocks(path: Path) -> None:
    """Whether each block of the image, its mask and its overviews lies within the file."""
    with tifffile.TiffFile(path) as file:
        size = file.filehandle.size
        is_whole = len(file.pages) > 0 and all(
            count > 0 and offset + count <= size
            for page in file.pages
            for offset, count in zip(page.dataoffsets, page.databytecounts, strict=True)
        )
    if not is_whole:
        raise OSError(
            errno.EIO,
            f"the output {path.name} was not written completely: check that the disk has room",
        )
