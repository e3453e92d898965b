"""SNAP's own format: a .dim file, and a folder with an ENVI file per band."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import dask.array as da
import rasterio

from ..._notes import note
from ..decoding import unpacked
from ..guards import local, parsed
from ..header import Image, Series, chosen
from .reader import stored
from .snap_bands import bands_of


def read(path: Path, series: Series) -> Image:
    """All bands, or with a `series` just that one."""
    root = parsed(path)
    bands = [band for band in bands_of(root) if band.link]
    if series is not None or not bands:
        bands = [bands[chosen([band.name for band in bands], series)]]
    elif virtual := [band.name for band in bands_of(root) if not band.link]:
        note(f"its virtual bands are left out: {', '.join(virtual)}")
    parts = [stored(local(band.link or "", path.parent).with_suffix(".img"))[0] for band in bands]
    if len({part.data.shape for part in parts}) > 1:
        chosen([band.name for band in bands], None)
    described: list[Any] = [
        {"description": band.name, "unit": band.unit, "tags": {}} for band in bands
    ]
    geo = _place(root) or {
        key: value for key, value in parts[0].header.geo.items() if key in ("crs", "transform")
    }
    header = replace(
        parts[0].header,
        axes="YX" if len(parts) == 1 else "SYX",
        channels=[b.name for b in bands],
        geo={**geo, "bands": described},
    )
    if not header.is_located and root.find("Tie_Point_Grids") is not None:
        note("its tie-point grids are left out, so the result has no georeferencing")
    data = parts[0].data if len(parts) == 1 else da.stack([part.data for part in parts])
    files = frozenset({path}).union(*(part.files for part in parts))
    packings = [replace(band.packing, dtype=data.dtype.name) for band in bands]
    if not any(band.is_logarithmic for band in bands):
        return unpacked(Image(data, header, files), packings)
    values = [band.packing.unpacked(part.data) for band, part in zip(bands, parts, strict=True)]
    data = da.stack(
        [10**v if band.is_logarithmic else v for band, v in zip(bands, values, strict=True)]
    )
    return Image(data[0] if len(parts) == 1 else data, replace(header, nodata=math.nan), files)


def _place(root: Element) -> dict[str, Any]:
    wkt, matrix = (
        root.findtext("Coordinate_Reference_System/WKT"),
        root.findtext("Geoposition/IMAGE_TO_MODEL_TRANSFORM"),
    )
    if not (wkt and matrix):
        return {}
    a, d, b, e, c, f = map(float, matrix.split(","))
    return {"crs": rasterio.CRS.from_wkt(wkt.strip()).to_wkt(), "transform": [a, b, c, d, e, f]}
