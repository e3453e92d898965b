"""Writing TIFF in the source's dialect. Boxes arrive in any order, so it is compressed last."""

import json
import math
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ..._notes import note
from ..._types import Array, Progress, Region
from ..header import Header, Layout
from ..raw import Raw
from . import ome_xml
from .compressing import CODECS, has_predictor, strips_of
from .metadata import GDAL_NODATA, ORIENTATION
from .native import IMAGEJ, OME, TIFF
from .record import IMAGE_HISTORY, annotated

_LARGEST_CLASSIC = 2**32 - 2**26
#: LZW makes pure noise this much larger.
_WORST_GROWTH = 1.5
_COLOURS = {"minisblack": 1, "miniswhite": 1, "rgb": 3, "separated": 4}
_IMAGEJ_TAGS = ("Info", "Labels", "Ranges", "LUTs", "Plot", "ROI", "Overlays", "Properties")


@dataclass
class Tiff:
    path: Path
    layout: Layout
    #: As the file has it, which may lack an axis of length 1.
    shape: tuple[int, ...]
    #: Those of `TiffWriter.write`.
    options: dict[str, Any]
    is_ome: bool = False
    record: dict[str, Any] | None = None
    is_shared = False

    def __post_init__(self) -> None:
        """Write the tags and leave room for the pixels, or make a file for them to wait in."""
        dtype, home, offset = self.layout.dtype.newbyteorder("<"), self.path, 0
        if self.layout.compression in CODECS:
            home = self.path.with_suffix(".plain")
            home.touch()
        else:
            offset, _ = self._write(returnoffset=True)
        self._pixels = Raw(home, offset, self.layout.shape, dtype).reserved()

    def __setitem__(self, box: Region, pixels: Array) -> None:
        self._pixels[box] = pixels

    def finish(self, progress: Progress) -> None:
        if self.layout.compression in CODECS:
            self._compress(self.layout.compression, progress)
        assert self.record is not None
        if not self.is_ome:
            with tifffile.TiffFile(self.path, mode="r+") as file:
                file.pages.first.tags[IMAGE_HISTORY].overwrite(json.dumps(self.record))
            return
        xml = tifffile.tiffcomment(self.path)
        if source := OME.of(self.layout.header.native):
            xml = ome_xml.grafted(source.xml, source.image, xml)
        else:
            xml = ome_xml.with_optics(xml, self.layout.header)
        tifffile.tiffcomment(self.path, annotated(xml, self.record).encode())

    def _compress(self, compression: str, progress: Progress) -> None:
        pixels, rows = self._pixels, self.options["rowsperstrip"]
        row_axis = self.layout.header.axes.index("Y")
        strips = strips_of(pixels, row_axis, rows, compression, progress)
        self._write(data=strips, compression=CODECS[compression], predictor=has_predictor(pixels))
        pixels.path.unlink()

    def _write(self, **more: Any) -> Any:
        shape, dtype = self.shape, self.layout.dtype.newbyteorder("<")
        size = math.prod(shape) * dtype.itemsize * (_WORST_GROWTH if "data" in more else 1)
        is_big = size + 256 * math.prod(shape[:-2]) > _LARGEST_CLASSIC
        history = [] if self.is_ome else [(IMAGE_HISTORY, 2, 0, b"", True)]
        options = self.options | {"extratags": [*self.options["extratags"], *history]}
        with tifffile.TiffWriter(self.path, bigtiff=is_big, byteorder="<", ome=self.is_ome) as file:
            return file.write(shape=shape, dtype=dtype, **options, **more)


def create(path: Path, layout: Layout) -> Tiff:
    return Tiff(path, layout, layout.shape, _plain(layout.header, layout.shape, layout.header.axes))


def create_imagej(path: Path, layout: Layout) -> Tiff:
    axes = layout.header.axes
    options = _plain(layout.header, layout.shape, axes)
    if re.fullmatch("T?[ZQ]?C?YXS?", axes):
        _as_imagej(options, layout, axes)
    return Tiff(path, layout, layout.shape, options)


def create_ome(path: Path, layout: Layout) -> Tiff:
    header, shape, axes = layout.header, layout.shape, layout.header.axes
    if axes[-1] == "S" and shape[-1] == 1:
        axes, shape = axes[:-1], shape[:-1]
    options = _plain(header, shape, axes)
    names = ["".join(filter(str.isprintable, name)) for name in header.channels]  # for XML
    options["metadata"] |= ome_xml.metadata_of(replace(header, channels=names))
    return Tiff(path, layout, shape, options, is_ome=True)


def _plain(header: Header, shape: tuple[int, ...], axes: str) -> dict[str, Any]:
    source: Any = TIFF.of(header.native) or {}
    samples = shape[axes.index("S")] if "S" in axes else 1
    is_bare_array = not header.native
    is_colour = header.is_rgb or (axes[-1] == "S" and samples == 3 and is_bare_array)
    usual = "rgb" if is_colour else "miniswhite" if header.is_inverted else "minisblack"
    photometric = "separated" if header.has_inks else usual
    if samples < _COLOURS[photometric]:
        photometric = "minisblack"
    extra = [0] * (samples - _COLOURS[photometric])
    if header.has_alpha and extra:
        extra[-1] = tifffile.EXTRASAMPLE.UNASSALPHA
    tags = [*source.get("tags", ())]
    if header.is_located:
        from ..geo.geotags import tags_for

        tags += tags_for(header.geo)
    if header.orientation != 1:
        tags.append([ORIENTATION, 3, 1, header.orientation])
    if header.nodata is not None:
        tags.append([GDAL_NODATA, 2, 0, f"{header.nodata:.17g}"])
    description = source.get("description")
    return {
        "photometric": photometric,
        "planarconfig": None if samples == 1 else "contig" if axes[-1] == "S" else "separate",
        "extrasamples": extra or None,
        "rowsperstrip": max(2**16 // shape[axes.index("X")], 1),
        "resolution": source.get("resolution"),
        "resolutionunit": source.get("resolutionunit"),
        "description": description.encode() if description else None,
        "metadata": {"axes": axes},
        "software": "napari-despeckle",
        "extratags": [
            (code, kind, count, value.encode() if isinstance(value, str) else value, True)
            for code, kind, count, value in tags
        ],
    }


def _as_imagej(options: dict[str, Any], layout: Layout, axes: str) -> None:
    meta = dict(layout.header.native[IMAGEJ])
    colormap = meta.pop("colormap")
    if colormap is not None and layout.dtype.name == "uint8":
        options.update(photometric="palette", colormap=colormap)
    if packing := layout.header.packing:
        meta |= {"cf": 0, "c0": packing.offset, "c1": packing.scale}
        for name in {"min", "max", "Ranges"} & meta.keys():
            meta[name] = packing.packed(np.asarray(meta[name])).tolist()
    elif "cf" in meta and layout.dtype.kind == "f":
        note(
            "ImageJ ignores the file's calibration function when pixels are floats: add --dtype "
            "same to keep it"
        )
    binary = {key: meta.pop(key) for key in _IMAGEJ_TAGS if key in meta}
    if binary:
        options["extratags"] += tifffile.imagej_metadata_tag(binary, "<")
    text = tifffile.imagej_description(layout.shape, axes.replace("Q", "Z"), **meta)
    options.update(description=text.encode(), metadata=None)
    if axes[-1] == "S" and layout.dtype.kind == "f":
        note(
            "ImageJ opens interleaved colours only as integers: to open this file there, add "
            "--dtype same"
        )
