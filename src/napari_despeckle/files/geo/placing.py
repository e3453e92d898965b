"""A raster's place and its descriptions, between GDAL and the plain data of `Header.geo`."""

from typing import Any

import rasterio
from rasterio.control import GroundControlPoint

from .native import RECORD_ITEM


def geo_of(file: Any) -> dict[str, Any]:
    points, points_crs = file.gcps
    crs = file.crs or points_crs
    geo = {
        "crs": crs and crs.to_wkt(),
        "transform": not file.transform.is_identity and list(file.transform[:6]),
        "gcps": [point.asdict() for point in points],
        "rpcs": file.tags(ns="RPC"),
        "tags": _lasting(file.tags()),
        "bands": [
            {"description": name, "unit": unit, "tags": _lasting(file.tags(band))}
            for band, name, unit in zip(file.indexes, file.descriptions, file.units, strict=True)
        ],
    }
    return {name: value for name, value in geo.items() if value}


def _lasting(tags: dict[str, str]) -> dict[str, str]:
    """Without those that describe the source's pixels or their packing."""
    stale = (
        "STATISTICS_",
        "scale_factor",
        "add_offset",
        "_FillValue",
        "TIFFTAG_SOFTWARE",
        "TIFFTAG_IMAGEDESCRIPTION",
        RECORD_ITEM,
    )
    return {name: value for name, value in tags.items() if not name.startswith(stale)}


def _has_point_gcps(geo: dict[str, Any]) -> bool:
    is_point = geo.get("tags", {}).get("AREA_OR_POINT") == "Point"
    return is_point and "gcps" in geo and "transform" not in geo


def settings_for(geo: dict[str, Any]) -> dict[str, Any]:
    """GDAL's, while a dataset that is given to `place` is open.

    GDAL counts from a pixel's corner, and RasterPixelIsPoint from its centre (GeoTIFF 2.5.2.2).
    GDAL 3.10 shifts new control points the wrong way, so we shift them ourselves.
    """
    return {"GTIFF_POINT_GEO_IGNORE": True} if _has_point_gcps(geo) else {}


def place(file: Any, geo: dict[str, Any]) -> None:
    """Onto a dataset that is being written."""
    crs = rasterio.CRS.from_wkt(geo["crs"]) if "crs" in geo else rasterio.CRS()
    if "gcps" in geo and "transform" not in geo:
        shift = 0.5 * _has_point_gcps(geo)
        points = [one | {k: one[k] - shift for k in ("row", "col")} for one in geo["gcps"]]
        file.gcps = [GroundControlPoint(**point) for point in points], crs
    elif crs:
        file.crs = crs
    if "transform" in geo:
        file.transform = rasterio.Affine(*geo["transform"])
    if "rpcs" in geo:
        file.update_tags(ns="RPC", **geo["rpcs"])
    file.update_tags(**_settable(geo.get("tags", {})))
    for index, band in zip(file.indexes, geo.get("bands", ()), strict=False):
        file.update_tags(index, **_settable(band["tags"]))
        file.set_band_description(index, band["description"] or "")
        file.set_band_unit(index, band["unit"] or "")


def _settable(tags: dict[str, str]) -> dict[str, str]:
    return {name: value for name, value in tags.items() if name not in ("ns", "bidx")}
