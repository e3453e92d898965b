"""Writing a Zarr array, or a dataset for xarray. Each can resume."""

import base64
import struct
import warnings
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ..._types import Array, Progress, Region
from ..header import Layout
from ..limits import files_in
from ..syncing import sync, sync_all
from .native import XARRAY, ZARR, ZARR_FORMAT
from .ours import EVERYTHING, MEMBERS, OURS, ours_of
from .zarr_arrays import array_at, stored_sides
from .zarr_tasks import settled


@dataclass(frozen=True)
class Chunks:
    """The target that one array of a store is."""

    path: Path
    array: Any
    is_dataset: bool = False
    is_shared = True

    @settled()
    def __setitem__(self, box: Region, pixels: Array) -> None:
        """The journal may name the box once this returns, so its chunks are synced."""
        array = self.array
        array[box] = pixels
        home = Path(array.store.root, array.path)
        along = zip(box, stored_sides(array), strict=True)
        indices = product(*(range(s.start // n, -(-s.stop // n)) for s, n in along))
        chunks = [home / array.metadata.encode_chunk_key(index) for index in indices]
        folders = {one for chunk in chunks for one in chunk.parents if one.is_relative_to(home)}
        for written in (*chunks, *folders):
            sync(written)

    @settled()
    def finish(self, _: Progress) -> None:
        for file in files_in(self.path):
            if file.suffix == ".partial":  # a chunk whose writer was killed
                file.unlink()
        if self.is_dataset:
            # Zarr warns that its version 3 does not specify this yet.
            warnings.filterwarnings("ignore", "Consolidated metadata")
            zarr.consolidate_metadata(str(self.path))


@settled()
def create(path: Path, layout: Layout) -> Chunks:
    """Chunks that are in the folder already stay."""
    target = _create_plain(path, layout, version_of(layout))
    sync_all(path)
    return target


def version_of(layout: Layout) -> Any:
    return layout.zarr_format or ZARR_FORMAT.of(layout.header.native) or 3


def _create_plain(path: Path, layout: Layout, version: Any) -> Chunks:
    header = layout.header
    if XARRAY in header.native and ZARR not in header.native:
        from .labelled_writer import template_of

        template = template_of(layout)
        images = [template.name, *template.companions]
        if not any((path / name).exists() for name in images):
            template.others.to_zarr(str(path), mode="w", zarr_format=version, consolidated=False)
        array = _described(
            path / template.name, layout, list(template.dims), template.attributes, version
        )
        members = [*images, *map(str, template.others.variables)]
        array.update_attributes({OURS: array.attrs[OURS] | {MEMBERS: members}})
        return Chunks(path, array, is_dataset=True)
    source = ZARR.of(header.native) or {}
    names = source.get("names") or [
        f"dim_{i}" if letter == "Q" else letter.lower() for i, letter in enumerate(header.axes)
    ]
    return Chunks(
        path, _described(path, layout, list(names), source.get("attributes", {}), version)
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
    array = array_at(path, layout, names, version)
    array.update_attributes(attributes)
    return array
