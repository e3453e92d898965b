"""Uncompressed pixels at an offset in a file, and lazy arrays of any such store."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import dask.array as da
import numpy as np

from .._types import Array, Progress, Region
from .damage import damaged
from .limits import check_complete, check_size
from .room import reserve

_LEAST_SIDE = 512


class _Explained:
    """Puts a codec's complaint into words. Not a dataclass, which dask would look into."""

    def __init__(self, store: Any) -> None:
        self.store, self.shape, self.dtype = store, tuple(store.shape), np.dtype(store.dtype)
        self.ndim = len(self.shape)

    def __getitem__(self, key: Any) -> Any:
        try:
            return self.store[key]
        except MemoryError:
            raise
        except Exception as error:
            if isinstance(error, OSError) and error.errno:
                raise
            reason = error.__cause__ or error
            raise damaged(f"some of its pixels cannot be decoded ({reason})") from error


def usual_pieces(axes: str) -> list[int]:
    """For a store from which any box can be read."""
    return [{"Y": 1024, "X": 2048}.get(letter, 1) for letter in axes]


def lazily(store: Any, pieces: Sequence[int], axes: str) -> Any:
    """A dask array whose chunks are whole pieces of the store, and not needlessly small."""
    chunks = [
        size
        if letter == "S" == axes[-1]
        else piece * -(-_LEAST_SIDE // piece)
        if letter in "YX"
        else piece
        for size, piece, letter in zip(store.shape, pieces, axes, strict=True)
    ]
    array = da.from_array(
        _Explained(store), chunks, name=False, meta=np.empty((0,) * len(axes), store.dtype)
    )
    return array * np.uint8(255) if array.dtype == bool else array


@dataclass(frozen=True)
class Raw:
    """The file is mapped anew for each access, so the pages that were touched do not pile up."""

    path: Path
    offset: int
    shape: tuple[int, ...]
    stored: np.dtype[Any]
    order: Literal["C", "F"] = "C"
    is_shared = False

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.stored.newbyteorder("=")

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def end(self) -> int:
        return self.offset + math.prod(self.shape) * self.stored.itemsize

    def lazily(self, axes: str) -> Any:
        return lazily(self, usual_pieces(axes), axes)

    def checked(self) -> "Raw":
        size = self.path.stat().st_size
        check_size(self.shape, (), self.stored, [size])
        check_complete(self.end, size)
        return self

    def reserved(self) -> "Raw":
        """Claim the space. On a full disk this fails, where a write to a map would crash."""
        reserve(self.path, self.offset, self.end)
        return self

    def _map(self, mode: Literal["r", "r+"]) -> Array:
        return np.memmap(self.path, self.stored, mode, self.offset, self.shape, self.order)

    def __getitem__(self, key: Any) -> Array:
        return np.array(self._map("r")[key], self.dtype)

    def __setitem__(self, box: Region, pixels: Array) -> None:
        self._map("r+")[box] = pixels

    def finish(self, _: Progress) -> None:
        """There is nothing left to do."""
