"""Writing a Zarr array, a dataset for xarray or an OME-Zarr image. Each can resume."""

import base64
import math
import struct
import warnings
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numcodecs
import numpy as np
import zarr

from ..._types import Array, Progress, Region
from ...stacks.tiles import everything, parts
from ..header import Layout
from ..limits import files_in
from ..syncing import sync, sync_all
from .native import NGFF, XARRAY, ZARR, ZARR_FORMAT
from .ours import DISPLAY, EVERYTHING, MEMBERS, OURS, ours_of
from .zarr_tasks import settled

_OME_TYPES = {"T": "time", "C": "channel"}
_COARSEST = 1024
# Without a fill value, version 2 leaves a chunk that is not written undefined.
_CONFIG: Any = {"write_empty_chunks": True}


@dataclass(frozen=True)
class Levels:
    path: Path
    arrays: list[Any]
    is_dataset: bool = False
    is_shared = True

    @settled()
    def __setitem__(self, box: Region, pixels: Array) -> None:
        """The journal may name the box once this returns, so its chunks are synced."""
        array = self.arrays[0]
        array[box] = pixels
        home = Path(array.store.root, array.path)
        along = zip(box, array.chunks, strict=True)
        indices = product(*(range(s.start // n, -(-s.stop // n)) for s, n in along))
        chunks = [home / array.metadata.encode_chunk_key(index) for index in indices]
        folders = {one for chunk in chunks for one in chunk.parents if one.is_relative_to(home)}
        for written in (*chunks, *folders):
            sync(written)

    @settled()
    def finish(self, progress: Progress) -> None:
        """Fill the coarser levels. The result is smooth, so picking pixels serves."""
        for finer, coarser in zip(self.arrays, self.arrays[1:], strict=False):
            for box in parts(everything(coarser.shape), coarser.chunks):
                progress(1.0)
                picked = (slice(2 * s.start, 2 * s.stop, 2) for s in box[-2:])
                coarser[box] = finer[(*box[:-2], *picked)]
        for file in files_in(self.path):
            if file.suffix == ".partial":  # a chunk whose writer was killed
                file.unlink()
        if self.is_dataset:
            # Zarr warns that its version 3 does not specify this yet.
            warnings.filterwarnings("ignore", "Consolidated metadata")
            zarr.consolidate_metadata(str(self.path))


@settled()
def create(path: Path, layout: Layout) -> Levels:
    """Chunks that are in the folder already stay."""
    return _synced(_create_plain(path, layout, _version(layout)))


@settled()
def create_ome(path: Path, layout: Layout) -> Levels:
    return _synced(_create_ome(path, layout, _version(layout)))


def _version(layout: Layout) -> int:
    return layout.zarr_format or ZARR_FORMAT.of(layout.header.native) or 3


def _synced(levels: Levels) -> Levels:
    sync_all(levels.path)
    return levels


def _create_plain(path: Path, layout: Layout, version: Any) -> Levels:
    header = layout.header
    if XARRAY in header.native and ZARR not in header.native:
        from .labelled_writer import template_of

        template = template_of(layout)
        if not (path / template.name).exists():
            template.others.to_zarr(str(path), mode="w", zarr_format=version, consolidated=False)
        array = _described(
            path / template.name, layout, list(template.dims), template.attributes, version
        )
        members = [template.name, *map(str, template.others.variables)]
        array.update_attributes({OURS: array.attrs[OURS] | {MEMBERS: members}})
        return Levels(path, [array], is_dataset=True)
    source = ZARR.of(header.native) or {}
    names = source.get("names") or [
        f"dim_{i}" if letter == "Q" else letter.lower() for i, letter in enumerate(header.axes)
    ]
    return Levels(
        path, [_described(path, layout, list(names), source.get("attributes", {}), version)]
    )


def _described(
    path: Path, layout: Layout, names: list[str], source: dict[str, Any], version: Any
) -> Any:
    header, nodata = layout.header, layout.header.nodata
    attributes = {
        k: v.tolist() if isinstance(v, np.ndarray | np.generic) else v
        for k, v in source.items()
        if k != "_FillValue"
    }
    attributes[OURS] = ours_of(layout, EVERYTHING)
    if header.packing and header.packing.changes_values:
        attributes |= {"scale_factor": header.packing.scale, "add_offset": header.packing.offset}
    if version == 2:
        attributes["_ARRAY_DIMENSIONS"] = names
    elif nodata is not None and (
        "_FillValue" in source or header.packing or XARRAY in header.native
    ):
        packed = base64.b64encode(struct.pack("<d", nodata)).decode()  # as xarray wants it
        attributes["_FillValue"] = packed if layout.dtype.kind == "f" else int(nodata)
    array = _array(path, layout, names, version)
    array.update_attributes(attributes)
    return array


def _array(path: Path, layout: Layout, names: list[str], version: Any) -> Any:
    if any((path / name).exists() for name in ("zarr.json", ".zarray")):
        return zarr.open_array(str(path), mode="r+").with_config(_CONFIG)
    nodata = layout.header.nodata
    return zarr.create_array(
        str(path),
        shape=layout.shape,
        dtype=layout.dtype,
        chunks=layout.chunks,
        fill_value=None if nodata is None else layout.dtype.type(nodata),
        config=_CONFIG,
        zarr_format=version,
        dimension_names=names if version == 3 else None,
        chunk_key_encoding={"name": "default" if version == 3 else "v2", "separator": "/"},
        compressors=(
            zarr.codecs.BloscCodec(cname="lz4", shuffle="shuffle")
            if version == 3
            else numcodecs.Blosc("lz4")
        ),
    )


def _create_ome(path: Path, layout: Layout, version: Any) -> Levels:
    header, axes = layout.header, layout.header.axes
    source, shape, chunks = NGFF.of(header.native) or {}, np.array(layout.shape), layout.chunks
    count = source.get("levels") or 1 + max(math.ceil(math.log2(max(shape[-2:]) / _COARSEST)), 0)
    group = zarr.open_group(str(path), mode="a", zarr_format=version)
    arrays, datasets = [], []
    for level in range(count):
        steps = np.array([2**level if letter in "YX" else 1 for letter in axes])
        sides = -(-shape // steps)
        sized = replace(
            layout, shape=(*sides.tolist(),), chunks=(*np.minimum(chunks, sides).tolist(),)
        )
        arrays.append(_array(path / str(level), sized, [a.lower() for a in axes], version))
        scale = (steps * [header.scale.get(letter, 1.0) for letter in axes]).tolist()
        moves = [{"type": "scale", "scale": scale}]
        if header.origin:
            origin = [header.origin.get(letter, 0.0) for letter in axes]
            moves.append({"type": "translation", "translation": origin})
        datasets.append({"path": str(level), "coordinateTransformations": moves})
    described = [
        {"name": letter.lower(), "type": _OME_TYPES.get(letter, "space")}
        | ({"unit": header.units[letter]} if letter in header.units else {})
        for letter in axes
    ]
    pyramid = {"name": source.get("name") or "image", "axes": described, "datasets": datasets}
    ome: dict[str, Any] = {"multiscales": [pyramid | ({"version": "0.4"} if version == 2 else {})]}
    if omero := source.get("omero") or _omero(layout):
        ome["omero"] = omero
    group.update_attributes(
        {
            **source.get("attributes", {}),
            **(ome if version == 2 else {"ome": {"version": "0.5", **ome}}),
            OURS: ours_of(layout, DISPLAY),
        }
    )
    return Levels(path, arrays)


def _omero(layout: Layout) -> dict[str, Any] | None:
    """The only place for channel names. It demands a colour and a window for each."""
    window = {"min": 0, "max": 65535, "start": 0, "end": 65535}
    names, colours = layout.header.channels, layout.header.colours
    named = zip(
        names, colours if len(colours) == len(names) else ["FFFFFF"] * len(names), strict=True
    )
    channels = [{"label": name, "color": colour, "window": window} for name, colour in named]
    return {"channels": channels} if channels else None
