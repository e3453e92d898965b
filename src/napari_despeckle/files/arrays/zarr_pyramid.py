"""Writing an OME-Zarr image: version 0.4 in Zarr 2, and 0.5 in Zarr 3. It can resume."""

import math
import shutil
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ..._notes import note
from ..._types import Array, Progress, Region
from ..header import Header, Layout
from ..syncing import sync_all
from .native import NGFF, Ngff
from .ours import DISPLAY, LABELS, OURS, ours_of
from .record import RECORD
from .zarr_arrays import array_at, fill, is_array
from .zarr_files import digest_of
from .zarr_labels import copy_labels
from .zarr_ngff import Level, Multiscale, as_attributes
from .zarr_omero import channel_count, omero_of
from .zarr_tasks import settled
from .zarr_writer import Chunks, version_of

_TYPES = {"T": "time", "C": "channel"}
_COARSEST = 1024
#: Boxes that are written at once cannot share a shard, so they wait in an array of this name.
_UNSHARDED = "unsharded"


@dataclass
class Pyramid:
    layout: Layout
    multiscale: Multiscale
    #: Where the boxes go, and the array of each level.
    chunks: Chunks
    arrays: list[Any]
    record: dict[str, Any] | None = None

    @property
    def is_shared(self) -> bool:
        return self.chunks.array.shards is None

    def __setitem__(self, box: Region, pixels: Array) -> None:
        self.chunks[box] = pixels

    @settled()
    def finish(self, progress: Progress) -> None:
        """Fill the coarser levels. The result is smooth, so picking pixels serves."""
        path, header, version = self.chunks.path, self.layout.header, version_of(self.layout)
        source, ours = _source(header), ours_of(self.layout, DISPLAY) | {RECORD: self.record}
        self._pack_shards(progress)
        for finer, coarser in pairwise(self.arrays):
            fill(coarser, finer, progress, step=2)
        if header.labels and source:
            copy_labels(source["path"], path, header.labels, version, progress)
            ours[LABELS] = digest_of(path / LABELS)
        ome = self.multiscale.document(version)
        if omero := self._omero():
            ome["omero"] = omero
        attributes = source.get("attributes", {}) | as_attributes(ome, version) | {OURS: ours}
        zarr.open_group(str(path), mode="r+").update_attributes(attributes)
        self.chunks.finish(progress)

    def _pack_shards(self, progress: Progress) -> None:
        waiting = self.chunks.path / _UNSHARDED
        if is_array(waiting):
            fill(self.arrays[0], self.chunks.array, progress)
            sync_all(self.chunks.path / self.multiscale.levels[0].path)
            (waiting / "zarr.json").unlink()  # a run that resumes now takes the shards as done
        if waiting.exists():
            shutil.rmtree(waiting)

    def _omero(self) -> dict[str, Any] | None:
        """The source's own, with the windows that its user chose, while it fits the channels."""
        header = self.layout.header
        own = _source(header).get("omero")
        if own and len(own.get("channels", ())) == channel_count(header.axes, self.layout.shape):
            return own
        return omero_of(header, self.arrays[-1])


@settled()
def create(path: Path, layout: Layout) -> Pyramid:
    """Chunks that are in the folder already stay."""
    header, version, multiscale = layout.header, version_of(layout), _multiscale(layout)
    source, names = _source(header), [axis["name"] for axis in multiscale.axes]
    _note_losses(source)
    zarr.open_group(str(path), mode="a", zarr_format=version)
    chunks, shards, waiting = layout.chunks, None, None
    if version == 3 and sorted(source.get("shards", ())) == sorted(header.axes):
        chunks = tuple(source["chunks"][letter] for letter in header.axes)
        shards = [source["shards"][letter] for letter in header.axes]
        if is_array(path / _UNSHARDED) or not is_array(path / multiscale.levels[0].path):
            waiting = array_at(path / _UNSHARDED, layout, names, version)
    arrays = []
    for k, level in enumerate(multiscale.levels):
        sides = -(-np.array(layout.shape) // _factors(header, k))
        fitting = chunks if shards else np.minimum(chunks, sides).tolist()
        sized = replace(layout, shape=(*sides.tolist(),), chunks=(*fitting,))
        arrays.append(array_at(path / level.path, sized, names, version, shards))
    sync_all(path)
    return Pyramid(
        layout, multiscale, Chunks(path, arrays[0] if waiting is None else waiting), arrays
    )


def _source(header: Header) -> Ngff:
    return NGFF.of(header.native) or {}


def _note_losses(source: Ngff) -> None:
    if not source:
        return
    multiscale = source["multiscale"]
    if multiscale.has_other_systems:
        note(
            "the output keeps the image's own coordinate system, but its other coordinate systems "
            "are left out"
        )
    copied = {LABELS, *(level.path.split("/")[0] for level in multiscale.levels)}
    folders = {one.name for one in source["path"].iterdir() if one.is_dir()}
    if others := sorted(folders - copied):
        note(f"these other parts of the source are not copied: {', '.join(others)}")


def _factors(header: Header, level: int) -> Array:
    return np.array([2**level if letter in "YX" else 1 for letter in header.axes])


def _multiscale(layout: Layout) -> Multiscale:
    header = layout.header
    own = _source(header).get("multiscale")
    halvings = max(math.ceil(math.log2(max(layout.shape[-2:]) / _COARSEST)), 0)
    axes = [_axis(header, letter) for letter in header.axes]
    steps = [float(axis.pop("step", 1)) for axis in axes]
    origin = [float(axis.pop("start", 0)) for axis in axes]
    levels = [
        Level(str(k), (_factors(header, k) * steps).tolist(), origin)
        for k in range(len(own.levels) if own else 1 + halvings)
    ]
    return Multiscale(own.name if own else None, axes, levels)


def _axis(header: Header, letter: str) -> dict[str, Any]:
    """In the form of `Header.custom_axes`."""
    if letter == "Q":
        return dict(header.custom_axes[0])
    axis = {
        "name": letter.lower(),
        "type": _TYPES.get(letter, "space"),
        "unit": header.units.get(letter),
        "step": header.scale.get(letter),
        "start": header.origin.get(letter),
    }
    return {key: value for key, value in axis.items() if value}
