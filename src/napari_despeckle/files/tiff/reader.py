"""Reading a TIFF's pixels: which of its images, whether it is whole, and where they lie."""

import logging
import math
import re
import struct
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
import zarr

from ..._types import Array
from ..damage import damaged
from ..decoding import from_ycbcr, is_opacity, looked_up, transparent_masked
from ..geo.sidecars import sidecars_of
from ..header import Image, Series, chosen
from ..limits import check_complete, check_size
from ..raw import Raw, lazily
from . import ome_xml
from .metadata import calibrated_values, header_of

# Pixel scale, tie points, transform, the CRS, GDAL's metadata, RPCs, and SNAP's metadata.
_GEOTAGS = (33550, 33922, 34264, 34735, 42112, 50844)
_SNAP = 65000
# After any of these, tifffile goes on with fewer pages, or with zeros in their place.
_DAMAGE = re.compile(r"offset|corrupted (tag list|file)|missing|failed to read|circular")
_JPEGS = (6, 7, 33007, 34892)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    complaints, reader = [], threading.get_ident()

    def note(record: logging.LogRecord) -> bool:
        if record.thread == reader and _DAMAGE.search(text := record.getMessage()):
            complaints.append(re.sub(r"<.*?> ", "", text))
        return record.thread != reader

    tifffile.logger().addFilter(note)
    try:
        yield
    finally:
        tifffile.logger().removeFilter(note)
        if complaints:
            raise damaged(complaints[0])


def _images(file: Any) -> list[Any]:
    return [s for s in file.series if not (s.keyframe.is_reduced or s.keyframe.is_mask)]


@dataclass
class _Decoded:
    """Compressed or scattered pixels. It pickles as a path, so a cluster's workers can read it."""

    path: Path
    options: dict[str, Any]
    series: int
    level: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @cached_property
    def array(self) -> Any:
        with tifffile.TiffFile(self.path, **self.options) as file:
            return zarr.open(_images(file)[self.series].aszarr(level=self.level), mode="r")

    def __getitem__(self, key: Any) -> Array:
        return np.asarray(self.array[key])

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "array"}


def read(path: Path, series: Series) -> Image:
    with _refusing_damage():
        with tifffile.TiffFile(path) as file:
            _check_chain(file)
            options: dict[str, Any] = {}
            files = {path}
            if file.is_ome and (scattered := ome_xml.scattered(path, file.ome_metadata, series)):
                (options["omexml"], files), series = scattered, None
            elif file.is_shaped and len(_images(file)) > 1:
                # Pages that were appended one by one are a stack, though each describes itself.
                options["is_shaped"] = False
        with tifffile.TiffFile(path, **options) as file:
            images = _images(file)
            index = chosen([one.name or "" for one in images], series)
            header = header_of(file, images[index], index)
            header = replace(header, spans_files="omexml" in options)
            data, *overviews = (
                _pixels(path, options, index, level, part, header.axes)
                for level, part in enumerate(images[index].levels)
            )
            image = Image(data, header, frozenset(files), (*overviews,))
            return _decoded(image, path, file, images[index])


def _check_chain(file: Any) -> None:
    """A copy that stopped part way may have the right length, and zeros in place of its end."""
    last, handle, kind = file.pages[-1], file.filehandle, file.tiff
    if last.offset:
        handle.seek(last.offset)
        if not struct.unpack(kind.tagnoformat, handle.read(kind.tagnosize))[0]:
            raise damaged(f"page {len(file.pages)} is blank")


def _pixels(
    path: Path, options: dict[str, Any], index: int, level: int, part: Any, axes: str
) -> Any:
    if part.dataoffset is not None and part.keyframe.is_final:
        home = part[0].parent
        stored = part.dtype.newbyteorder(home.byteorder)
        return (
            Raw(Path(home.filehandle.path), part.dataoffset, part.shape, stored)
            .checked()
            .lazily(axes)
        )
    if not level:
        _check_pieces(part)
    key = part.keyframe
    pieces = dict(zip(key.axes, key.shape, strict=True)) | {"S": key.shaped[-1]}
    pieces |= {
        "Y": key.tilelength or key.rowsperstrip or key.imagelength,
        "X": key.tilewidth or key.imagewidth,
    }
    named = part.axes if set(key.axes) <= set(part.axes) else axes
    sides = [
        min(pieces.get(letter, 1), size) for letter, size in zip(named, part.shape, strict=True)
    ]
    return lazily(_Decoded(path, options, index, level, part.shape, part.dtype), sides, axes)


def _check_pieces(series: Any) -> None:
    key, pages = series.keyframe, [page for page in series if page is not None]
    sizes = {page.parent.filehandle.path: page.parent.filehandle.size for page in pages}
    check_size(series.shape, key.chunks, series.dtype, sizes.values())
    for page in pages:
        if len(page.dataoffsets) < math.prod(key.chunked):
            raise damaged("its header claims more strips or tiles than it lists")
        check_complete(
            max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))),
            page.parent.filehandle.size,
        )


def _decoded(image: Image, path: Path, file: Any, series: Any) -> Image:
    page, header = series.keyframe, image.header
    if header.has_alpha:
        samples = np.moveaxis(image.data, [header.axes.index(a) for a in "SYX"], (0, -2, -1))
        middle = (slice(max(n // 2 - 128, 0), n // 2 + 128) for n in samples.shape[-2:])
        if not is_opacity(samples[-1, *[0] * (samples.ndim - 3), *middle].compute()):
            image = replace(image, header=replace(header, has_alpha=False, is_rgb=False))
    snap = page.tags.valueof(_SNAP)
    snap = snap if isinstance(snap, str) and "<Dimap_Document" in snap[:1000] else None
    is_plain = len(series) == 1 and len(_images(file)) == 1 and not (file.is_ome or file.is_imagej)
    has_gaps = is_plain and (
        0 in page.databytecounts or any(s.keyframe.is_mask for s in file.series)
    )
    if snap or has_gaps or sidecars_of(path) or any(code in page.tags for code in _GEOTAGS):
        from ..geo.reader import from_tiff

        image = from_tiff(path, image, snap, is_plain)
    else:
        if page.photometric == tifffile.PHOTOMETRIC.YCBCR and page.compression not in _JPEGS:
            image = from_ycbcr(image)
        image = transparent_masked(calibrated_values(image))
    # In ImageJ, a palette only colours the display. Elsewhere the stored numbers mean nothing.
    if (
        page.photometric == tifffile.PHOTOMETRIC.PALETTE
        and not file.is_imagej
        and page.colormap is not None
    ):
        return looked_up(image, page.colormap.T)
    return image
