"""SNAP's own format: a .dim file, and a folder with an ENVI file per band."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import dask.array as da
import numpy as np
import rasterio

from ..._notes import note
from ..decoding import unpacked
from ..guards import local, parsed
from ..header import Image, Series, chosen
from .reader import stored
from .snap_bands import Band, bands_of
from .snap_masks import Operands, without_invalid


def read(path: Path, series: Series) -> Image:
    """All bands, or with a `series` just that one. Bands on different grids are separate images."""
    root = parsed(path)
    bands = real = [band for band in bands_of(root) if band.link]
    if series is not None or not bands:
        bands = [bands[chosen([band.name for band in bands], series)]]
    elif virtual := [band.name for band in bands_of(root) if not band.link]:
        note(f"its virtual bands have no stored pixels, and are left out: {', '.join(virtual)}")
    files = {path}

    def opened(band: Band) -> Image:
        part = _stored(band, path.parent)
        files.update(part.files)
        return part

    parts = [opened(band) for band in bands]
    places = [_place(root, band, part) for band, part in zip(bands, parts, strict=True)]
    if len({part.data.shape for part in parts}) > 1 or any(one != places[0] for one in places):
        chosen([band.name for band in bands], None)
    described: list[Any] = [
        {"description": band.name, "unit": band.unit, "tags": {}} for band in bands
    ]
    header = replace(
        parts[0].header,
        axes="YX" if len(parts) == 1 else "SYX",
        channels=[b.name for b in bands],
        geo={**places[0], "bands": described},
    )
    if not header.is_located and root.find("Tie_Point_Grids") is not None:
        note("its tie-point grids are left out, so the result has no georeferencing")
    image = _physical(Image(_stacked([part.data for part in parts]), header), bands, parts)
    image = without_invalid(image, bands, Operands(real, lambda band: opened(band).data))
    return replace(image, files=frozenset(files))


def _stored(band: Band, folder: Path) -> Image:
    """ENVI has no code for signed bytes, so SNAP writes that for unsigned ones."""
    part = stored(local(band.link or "", folder).with_suffix(".img"))[0]
    is_signed = band.packing.dtype == "int8" and part.data.dtype == np.uint8
    return replace(part, data=part.data.astype(np.int8)) if is_signed else part


def _stacked(planes: list[Any]) -> Any:
    return planes[0] if len(planes) == 1 else da.stack(planes)


def _physical(image: Image, bands: list[Band], parts: list[Image]) -> Image:
    if not any(band.is_logarithmic for band in bands):
        return unpacked(image, [replace(b.packing, dtype=image.data.dtype.name) for b in bands])
    values = [band.values(part.data) for band, part in zip(bands, parts, strict=True)]
    return Image(_stacked(values), replace(image.header, nodata=math.nan))


def _place(root: Element, band: Band, part: Image) -> dict[str, Any]:
    """The band's own if it has one, else the product's, or else that of its ENVI header."""
    positions = _positions(root)
    wkt, matrix = positions.get(band.number) or positions.get(None) or (None, None)
    if band.number not in positions and not _spans_scene(root, part):
        matrix = band.transform
    if not (wkt and matrix):
        return {key: one for key, one in part.header.geo.items() if key in ("crs", "transform")}
    a, d, b, e, c, f = map(float, matrix.split(","))
    return {"crs": rasterio.CRS.from_wkt(wkt.strip()).to_wkt(), "transform": [a, b, c, d, e, f]}


def _positions(root: Element) -> dict[str | None, tuple[str | None, str | None]]:
    """A CRS and a transform by each band's index, or under None. A CRS precedes its position."""
    positions, wkt = {}, root.findtext("Coordinate_Reference_System/WKT")
    for element in root:
        if element.tag == "Coordinate_Reference_System":
            wkt = element.findtext("WKT")
        elif element.tag == "Geoposition":
            matrix = element.findtext("IMAGE_TO_MODEL_TRANSFORM")
            positions[element.findtext("BAND_INDEX")] = wkt, matrix
    return positions


def _spans_scene(root: Element, part: Image) -> bool:
    sides = (root.findtext(f"Raster_Dimensions/{name}") for name in ("NROWS", "NCOLS"))
    return all(not side or int(side) == n for side, n in zip(sides, part.data.shape, strict=True))
