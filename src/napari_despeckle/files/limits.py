"""Refusing a header that claims more than its file could hold, before anything is allocated."""

import gzip
import math
import os
import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .damage import damaged

_GIB = 2**30
_ANY_FILE, _BEST_COMPRESSION = _GIB, 10_000
_ONE_PIECE = 2 * _GIB
#: No stream of RFC 1951 unpacks to more than this many times its size.
_BEST_DEFLATE = 1032


def files_in(path: Path) -> Iterator[Path]:
    """Those of a folder, or the file itself."""
    inside = (Path(folder, name) for folder, _, names in os.walk(path) for name in names)
    return inside if path.is_dir() else iter([path])


def check_size(
    shape: Sequence[int], piece: Sequence[int], dtype: Any, stored: Iterable[int]
) -> None:
    """`piece` is what must be decoded at once. `stored` are the sizes of the files on disk."""
    if min(shape, default=0) <= 0 or np.dtype(dtype).kind not in "biufc":
        raise ValueError(f"it holds no image: its shape is {tuple(shape)}, and its type {dtype}")
    claimed, at_once = (math.prod(sides) * np.dtype(dtype).itemsize for sides in (shape, piece))
    claim = f"its header claims {' x '.join(map(str, shape))} pixels"
    unexplained = claimed if claimed > _ANY_FILE else 0
    for size in stored:
        unexplained -= size * _BEST_COMPRESSION
        if unexplained <= 0:
            break
    if unexplained > 0:
        raise ValueError(
            f"{claim} ({claimed / _GIB:,.1f} GiB), so it is probably damaged. For an image over "
            f"{_ANY_FILE // _GIB} GiB, the limit is {_BEST_COMPRESSION:,} times the size on disk"
        )
    if at_once > _ONE_PIECE:
        raise ValueError(
            f"{claim}, with {at_once / _GIB:,.1f} GiB of them in one compressed piece, and the "
            f"limit is {_ONE_PIECE // _GIB} GiB: save it again in tiles, or without compression"
        )


def check_complete(needed: int, size: int) -> None:
    if needed > size:
        raise ValueError(
            f"it is truncated: it has {size:,} bytes, and needs {needed:,}. Copy or download it "
            "again"
        )


def check_zipped(path: Path, needed: int) -> None:
    """Only the checksum at a gzip file's end tells of damage (RFC 1952), so all of it is read."""
    if needed > _BEST_DEFLATE * path.stat().st_size:
        raise ValueError(f"it is truncated: it is too small to hold {needed:,} bytes")
    size = 0
    try:
        with gzip.open(path) as file:
            while size <= 2 * needed + 2**20 and (piece := file.read(2**22)):
                size += len(piece)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise damaged(error) from None
    check_complete(needed, size)
