"""One array of a Zarr store: whether it is safe to read, and how one is made."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numcodecs
import numpy as np
import zarr

from ..._types import Progress
from ...stacks.tiles import everything, parts
from ..header import Layout

# Without a fill value, version 2 leaves a chunk that is not written undefined.
_CONFIG: Any = {"write_empty_chunks": True}
#: In bytes. A shard is put together in memory.
_LARGEST_SHARD = 2**27


def check_codecs(array: Any) -> None:
    if "pickle" in str(array.metadata.to_dict() | {"attributes": None}).lower():
        raise ValueError(
            "it holds Python pickles, which are not opened because they can run code. Save it "
            "again as plain numbers"
        )


def is_array(path: Path) -> bool:
    return any((path / name).exists() for name in ("zarr.json", ".zarray"))


def array_at(
    path: Path, layout: Layout, names: list[str], version: Any, shards: Sequence[int] | None = None
) -> Any:
    """The one that an interrupted run left there, or else a new one. Version 2 has no shards."""
    if is_array(path):
        return zarr.open_array(str(path), mode="r+").with_config(_CONFIG)
    nodata = layout.header.nodata
    return zarr.create_array(
        str(path),
        shape=layout.shape,
        dtype=layout.dtype,
        chunks=layout.chunks,
        shards=_fitted(shards, layout) if shards and version == 3 else None,
        fill_value=None if nodata is None else layout.dtype.type(nodata),
        config=_CONFIG,
        zarr_format=version,
        dimension_names=names if version == 3 else None,
        chunk_key_encoding={"name": "default" if version == 3 else "v2", "separator": "/"},
        compressors=_compressor(layout.compression, version),
    )


def _compressor(name: str | None, version: int) -> Any:
    """Gzip is Zarr's form of Deflate."""
    if version == 3:
        usual = zarr.codecs.BloscCodec(cname="lz4", shuffle="shuffle")
        chosen = {"deflate": zarr.codecs.GzipCodec(), "zstd": zarr.codecs.ZstdCodec()}
    else:
        usual = numcodecs.Blosc("lz4")
        chosen = {"deflate": numcodecs.GZip(5), "zstd": numcodecs.Zstd()}
    return usual if name is None else (chosen | {"none": None})[name]


def _fitted(shards: Sequence[int], layout: Layout) -> tuple[int, ...]:
    """Whole chunks, and few enough for the memory."""
    counts = np.maximum(np.floor_divide(shards, layout.chunks), 1)
    size = math.prod(layout.chunks) * layout.dtype.itemsize
    while counts.prod() * size > _LARGEST_SHARD and counts.max() > 1:
        counts[counts.argmax()] = -(-counts.max() // 2)
    return (*(counts * layout.chunks).tolist(),)


def stored_sides(array: Any) -> tuple[int, ...]:
    """Those of the box that one file holds."""
    return tuple(array.shards or array.chunks)


def fill(target: Any, source: Any, progress: Progress, step: int = 1) -> None:
    """A file at a time, from every `step`th row and column."""
    for box in parts(everything(target.shape), stored_sides(target)):
        progress(1.0)
        picked = (slice(step * side.start, step * side.stop, step) for side in box[-2:])
        target[box] = source[(*box[:-2], *picked)]
