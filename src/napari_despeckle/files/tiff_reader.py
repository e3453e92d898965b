"""Reading TIFF in its dialects: plain, ImageJ, OME and GeoTIFF."""

import logging
import math
import re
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

from .._types import Array
from ..stacks.names import guess_axes
from . import ome_xml
from .header import Header, Image, calibration
from .limits import check_complete, check_size
from .pictures import without_false_colour
from .raw import Raw, lazily

# Pixel scale, tie points, transform, the three of the CRS, GDAL's metadata, and RPCs.
_GEOTAGS = (33550, 33922, 34264, 34735, 34736, 34737, 42112, 50844)
GDAL_NODATA = 42113
# Document name, orientation, date, artist and copyright.
_PLAIN_TAGS = (269, 274, 306, 315, 33432)
_PHOTOMETRICS = {0: "miniswhite", 2: "rgb", 5: "separated", 6: "rgb"}
# After any of these, tifffile goes on with fewer pages, or with zeros in their place.
_DAMAGE = re.compile(r"offset|corrupted (tag list|file)|missing|failed to read|circular")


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
            raise ValueError(f"it is truncated or damaged: {complaints[0]}")


def _images(file: Any) -> list[Any]:
    return [s for s in file.series if not (s.keyframe.is_reduced or s.keyframe.is_mask)]


@dataclass
class _Decoded:
    """Compressed or scattered pixels. It pickles as a path, so a cluster's workers can read it."""

    path: Path
    options: dict[str, bool]
    series: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @cached_property
    def array(self) -> Any:
        with tifffile.TiffFile(self.path, **self.options) as file:
            return zarr.open(_images(file)[self.series].aszarr(level=0), mode="r")

    def __getitem__(self, key: Any) -> Array:
        return np.asarray(self.array[key])

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "array"}


def read(path: Path, series: int | None) -> Image:
    with _refusing_damage():
        with tifffile.TiffFile(path) as file:
            # Pages that were appended one by one are a stack, though each describes itself.
            options = {"is_shaped": False} if file.is_shaped and len(_images(file)) > 1 else {}
        with tifffile.TiffFile(path, **options) as file:
            images = _images(file)
            if not images:
                raise ValueError("it holds no image")
            if (series is None and len(images) > 1) or not 0 <= (series or 0) < len(images):
                raise SeveralImages(len(images))
            chosen = images[series or 0]
            header = _header(file, chosen, series or 0)
            if chosen.dataoffset is not None and chosen.keyframe.is_final:
                stored = chosen.dtype.newbyteorder(file.byteorder)
                raw = Raw(path, chosen.dataoffset, chosen.shape, stored)
                check_size(raw.shape, (), stored, [file.filehandle.size])
                check_complete(raw.end, file.filehandle.size)
                data = raw.lazily(header.axes)
            else:
                _check_pieces(chosen)
                store = _Decoded(path, options, series or 0, chosen.shape, chosen.dtype)
                data = lazily(store, store.array.chunks, header.axes)
            return _through_palette(Image(data, header), chosen.keyframe, file.is_imagej)


class SeveralImages(ValueError):
    def __init__(self, count: int) -> None:
        super().__init__(f"it holds {count} image(s): choose with --series, from 0 to {count - 1}")
        self.count = count


def _check_pieces(series: Any) -> None:
    key, pages = series.keyframe, [page for page in series if page is not None]
    sizes = {page.parent.filehandle.path: page.parent.filehandle.size for page in pages}
    check_size(series.shape, key.chunks, series.dtype, sizes.values())
    for page in pages:
        if len(page.dataoffsets) < math.prod(key.chunked):
            raise ValueError("it is damaged: its header claims more strips or tiles than it lists")
        ends = np.add(page.dataoffsets, page.databytecounts, dtype=float)
        check_complete(int(ends.max()), page.parent.filehandle.size)


def _through_palette(image: Image, page: Any, is_imagej: bool) -> Image:
    """In ImageJ, a palette only colours the display. Elsewhere the stored numbers mean nothing."""
    if page.photometric != tifffile.PHOTOMETRIC.PALETTE or is_imagej or page.colormap is None:
        return image
    table = without_false_colour((page.colormap.T >> 8 * (page.colormap.max() > 255)).astype("u1"))
    data = image.data
    if table.ndim == 1:
        return replace(image, data=data.map_blocks(table.take, dtype=table.dtype))
    colours = np.stack([data.map_blocks(part.take, dtype=table.dtype) for part in table.T], -1)
    native = {"tiff": {**image.header.native["tiff"], "photometric": "rgb"}}
    return Image(colours, replace(image.header, axes=image.header.axes + "S", native=native))


def _tags(page: Any, codes: tuple[int, ...]) -> list[Any]:
    found = []
    for tag in (page.tags[code] for code in codes if code in page.tags):
        if tag.dtype != tifffile.DATATYPE.ASCII:
            found.append([tag.code, int(tag.dtype), tag.count, np.ravel(tag.value).tolist()])
        elif isinstance(tag.value, str):
            # The source's statistics would be wrong for the result.
            text = re.sub(r'\s*<Item name="STATISTICS_.*?</Item>', "", tag.value)
            found.append([tag.code, int(tag.dtype), 0, text])
    return found


def _header(file: Any, series: Any, index: int) -> Header:
    page = series.keyframe
    axes = re.sub("[^TZCYXS]", "Q", series.axes)
    if not re.search("YXS?$", axes) or (series.kind == "shaped" and axes.strip("Q") == "YX"):
        axes = guess_axes(series.shape)
    resolution = [page.tags.valueof(code, (1, 1)) for code in (282, 283)]
    plain = {
        "resolution": resolution if all(map(all, resolution)) else None,
        "resolutionunit": page.tags.valueof(296, 1),
        "description": page.description if series.kind in ("uniform", "generic") else None,
        "photometric": _PHOTOMETRICS.get(page.photometric, "minisblack"),
        "tags": _tags(page, _PLAIN_TAGS),
    }
    nodata = page.tags.valueof(GDAL_NODATA)
    header = Header(
        axes,
        nodata=float(nodata.replace(",", ".")) if nodata else None,
        # tifffile calls any fourth sample alpha, so one that holds floats is taken for a band.
        has_alpha=tuple(page.extrasamples) in ((1,), (2,))
        and page.dtype.kind == "u"
        and "S" in axes,
        geotags=_tags(page, _GEOTAGS),
        native={"tiff": plain},
    )
    if series.kind == "ome":
        return ome_xml.described(header, file.ome_metadata, index)
    across, down = (pixels and length / pixels for pixels, length in resolution)
    if not file.is_imagej:
        if plain["resolutionunit"] != tifffile.RESUNIT.CENTIMETER:  # inches are for printing
            return header
        return replace(header, **calibration({"Y": (down, "cm"), "X": (across, "cm")}))
    meta = file.imagej_metadata
    unit = meta.get("unit")
    steps = {
        "T": (meta.get("finterval"), meta.get("tunit", "sec")),
        "Z": (meta.get("spacing", 1 if unit else None), meta.get("zunit", unit)),
        "Y": (down, meta.get("yunit", unit)),
        "X": (across, unit),
    }
    native = {**header.native, "imagej": {**meta, "colormap": page.colormap}}
    return replace(header, native=native, **calibration(steps))
