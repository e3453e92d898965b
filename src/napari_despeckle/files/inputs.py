"""Every file that a run reads is an input, and no output may take the place of one."""

import os
from collections.abc import Iterable
from pathlib import Path

from .geo.sidecars import stale_sidecars_of


class Inputs:
    """Files and folders, under any of their names."""

    def __init__(self, paths: Iterable[Path] = ()) -> None:
        real = {path.resolve(): path for path in paths if path.exists()}
        self._files = {_identity(path): name for path, name in real.items()}
        folders = {folder: name for path, name in real.items() for folder in path.parents}
        self._folders = {_identity(folder): name for folder, name in folders.items()}

    def check_spared_by(self, output: Path, kind: str = "the output") -> None:
        for path in output, *stale_sidecars_of(output):
            if touched := self._touched_by(path.resolve()):
                raise ValueError(
                    f"{kind} {output} would replace the input {touched.name or touched}: "
                    "choose another name"
                )

    def _touched_by(self, path: Path) -> Path | None:
        """An input that this path is, holds or lies within."""
        around = (self._files.get(_identity(one)) for one in (path, *path.parents))
        return next(filter(None, around), self._folders.get(_identity(path)))


def _identity(path: Path) -> tuple[int, int] | str | None:
    """Network drives on Windows may give every file the inode 0. Its name must then serve."""
    if not path.exists():
        return None
    status = path.stat()
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(path.resolve())
