"""Images whose pixels lie on one lattice, though their extents may differ."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
from scipy.sparse.csgraph import connected_components

from .._types import Array, Region
from .header import Header, Image
from .units import size_of

#: In pixels: how far a corner may lie from the lattice.
_TOLERANCE = 0.05


def misfits(images: Sequence[Image]) -> dict[int, str]:
    """By the index of each image that does not go with the first: what it has, in words."""
    found = {k: why for k, image in enumerate(images) if (why := _difference(images[0], image))}
    if found:
        return found
    starts, stops = _bounds(images)
    overlaps = ((starts[:, None] < stops) & (stops[:, None] > starts)).all(-1)
    groups = connected_components(overlaps, directed=False)[1]
    return dict.fromkeys(np.flatnonzero(groups != groups[0]).tolist(), "no pixel in common with it")


@dataclass(frozen=True)
class Union:
    """The smallest box that holds some images, among which there are no `misfits`."""

    shape: tuple[int, ...]
    #: Where each lies in it.
    extents: list[Region]

    @classmethod
    def of(cls, images: Sequence[Image]) -> "Union":
        starts, stops = _bounds(images)
        corner = starts.min(0)
        pairs = zip((starts - corner).tolist(), (stops - corner).tolist(), strict=True)
        extents = [tuple(map(slice, *ends)) for ends in pairs]
        return cls(tuple((stops.max(0) - corner).tolist()), extents)

    @property
    def is_filled_by_each(self) -> bool:
        return all(extent == self.extents[0] for extent in self.extents)

    def stacked(self, planes: Sequence[Any]) -> Any:
        """Along a new first axis, with NaN around each. They are lazy, and floats if need be."""
        if self.is_filled_by_each:
            return da.stack(planes)
        # Chunks that start at a different place in each would cut all of them into slivers.
        first = planes[0]
        chunks = [
            -1 if n == 1 else side for n, side in zip(first.numblocks, first.chunksize, strict=True)
        ]
        padded = (self._padded(*pair) for pair in zip(planes, self.extents, strict=True))
        return da.stack([one.rechunk(tuple(chunks), method="tasks") for one in padded])

    def _padded(self, plane: Any, extent: Region) -> Any:
        widths = [
            (own.start, size - own.stop) for own, size in zip(extent, self.shape, strict=True)
        ]
        return da.pad(plane, widths, constant_values=math.nan)

    def geo_from(self, first: Header) -> dict[str, Any]:
        """Its place, from the header of the first image."""
        if "transform" not in first.geo:
            return first.geo
        row, column = (self.extents[0][first.axes.index(letter)].start for letter in "YX")
        matrix = _matrix(first)
        matrix[:, 2] = matrix @ [-column, -row, 1]
        return first.geo | {"transform": matrix[:2].ravel().tolist()}


def _matrix(header: Header) -> Array:
    """From (column, row, 1) to a place on the map."""
    return np.reshape([*header.geo.get("transform", [1, 0, 0, 0, 1, 0]), 0.0, 0, 1], (3, 3))


def _corners(first: Header, other: Image) -> tuple[Array, Array]:
    """Three of the other's, as (column, row): in the first's pixels, and in its own."""
    height, width = (other.data.shape[other.header.axes.index(letter)] for letter in "YX")
    own = np.array([[0, width, 0], [0, 0, height], [1, 1, 1]])
    is_same = first.geo.get("transform") == other.header.geo.get("transform")
    moved = own if is_same else np.linalg.solve(_matrix(first), _matrix(other.header) @ own)
    return moved[:2], own[:2]


def _bounds(images: Sequence[Image]) -> tuple[Array, Array]:
    """For each image and axis, where it starts and stops among the first's pixels."""
    first = images[0].header
    starts = np.zeros((len(images), len(first.axes)), int)
    for start, image in zip(starts, images, strict=True):
        start[[first.axes.index(letter) for letter in "XY"]] = _corners(first, image)[0][
            :, 0
        ].round()
    return starts, starts + [image.data.shape for image in images]


def _difference(first: Image, other: Image) -> str:
    a, b = first.header, other.header
    is_on_map = "transform" in a.geo and "transform" in b.geo
    if _layout(first, is_on_map) != _layout(other, is_on_map):
        return f"the shape {other.data.shape} in place of {first.data.shape}"
    if not _have_one_crs(a, b):
        return "another CRS"
    moved, own = _corners(a, other)
    shifts = moved - own
    if np.abs(shifts - shifts[:, :1]).max() > _TOLERANCE or not _have_one_pixel_size(a, b):
        return "another pixel size or direction"
    if np.abs(shifts - is_on_map * shifts.round()).max() > _TOLERANCE:
        return "pixels that lie between those of that grid" if is_on_map else "another position"
    return "other control points" if a.geo.get("gcps") != b.geo.get("gcps") else ""


def _layout(image: Image, is_on_map: bool) -> list[Any]:
    """On a map, the numbers of rows and columns may differ."""
    return [
        (letter, None if is_on_map else size) if letter in "YX" else size
        for letter, size in zip(image.header.axes, image.data.shape, strict=True)
    ]


def _have_one_crs(a: Header, b: Header) -> bool:
    texts = [one.geo.get("crs") for one in (a, b)]
    if texts[0] == texts[1] or None in texts:
        return bool(texts[0] == texts[1])
    from rasterio import CRS

    return bool(CRS.from_wkt(texts[0]) == CRS.from_wkt(texts[1]))


def _have_one_pixel_size(a: Header, b: Header) -> bool:
    """As far as both give one."""
    ours, theirs = (
        [one.scale[x] * size_of(one.units[x]) for x in "YX" if x in one.units] for one in (a, b)
    )
    return len(ours) != len(theirs) or np.allclose(ours, theirs, 1e-3, 0)
