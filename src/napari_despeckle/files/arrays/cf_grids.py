"""The CF conventions on coordinates: what an axis means, and where a grid lies on the Earth."""

import re
from typing import Any

import numpy as np

from ..._notes import note
from ..units import size_of, unit_named

_STANDARD_NAMES = {
    **dict.fromkeys(("projection_y_coordinate", "projection_y_angular_coordinate"), "y"),
    **dict.fromkeys(("projection_x_coordinate", "projection_x_angular_coordinate"), "x"),
    **dict.fromkeys(("latitude", "grid_latitude"), "y"),
    **dict.fromkeys(("longitude", "grid_longitude"), "x"),
    "time": "t",
}
#: Sections 4.1, 4.2 and 4.4: the units that make a latitude, a longitude and a time.
_UNITS = {"y": r"degrees?_?(north|N)", "x": r"degrees?_?(east|E)", "t": r"\w+ since .*"}


def _by_units(attributes: Any) -> str | None:
    units = str(attributes.get("units", "")).strip()
    return next((axis for axis, form in _UNITS.items() if re.fullmatch(form, units)), None)


def meaning_of(array: Any, dim: str) -> str:
    """Section 4. A vertical coordinate has `positive` (4.3)."""
    attributes = array[dim].attrs if dim in array.coords else {}
    named = attributes.get("axis") or _STANDARD_NAMES.get(attributes.get("standard_name", ""))
    return str(named or _by_units(attributes) or ("z" if "positive" in attributes else dim))


def step_of(coordinate: Any) -> float:
    """0 unless it is even."""
    if coordinate.dtype.kind not in "iuf" or not 1 < coordinate.size < 2**26:
        return 0.0
    values = coordinate.values.astype(float)
    step = (values[-1] - values[0]) / (values.size - 1)
    slack = 0.01 * abs(step) + 2 * np.spacing(np.abs(coordinate.values).max())
    is_even = np.abs(values - values[0] - step * np.arange(values.size)).max() <= slack
    return float(step) if is_even else 0.0


def _mapping(array: Any, across: str) -> dict[str, Any]:
    """Section 5.6. "a: x y b: lat lon" names a mapping for each pair of coordinates."""
    text = array.encoding.get("grid_mapping") or array.attrs.get("grid_mapping") or ""
    pairs = re.findall(r"(\S+)\s*:\s*((?:[^\s:]+(?:\s+|$))*)", text)
    names = [name for name, coordinates in pairs if across in coordinates.split()]
    names = [*names, text.strip(), "spatial_ref", "crs"]
    return next((dict(array.coords[name].attrs) for name in names if name in array.coords), {})


def _metres(coordinate: Any, mapping: dict[str, Any]) -> float | None:
    """In its unit, if it is a length. A satellite's angles count by its height (appendix F)."""
    units = str(coordinate.attrs.get("units", ""))
    if "perspective_point_height" in mapping and "rad" in units:
        return float(mapping["perspective_point_height"]) * (1e-6 if units[0] in "mµu" else 1)
    return size_of(name) if (name := unit_named(units)) else None


def _crs(mapping: dict[str, Any], across: Any) -> Any:
    import pyproj

    if wkt := mapping.get("crs_wkt") or mapping.get("spatial_ref"):
        return pyproj.CRS(wkt)
    if "grid_mapping_name" not in mapping:
        return pyproj.CRS.from_epsg(4326)
    # Appendix F: these are in the units of the coordinates.
    factor = (None if across is None else _metres(across, mapping)) or 1
    offsets = {
        k: factor * v for k, v in mapping.items() if k in ("false_easting", "false_northing")
    }
    try:
        return pyproj.CRS.from_cf(mapping | offsets)
    except (pyproj.exceptions.CRSError, KeyError):
        note(
            f"its grid mapping, {mapping['grid_mapping_name']}, is not understood, so its map "
            "projection is unknown"
        )
        return None


def geo_of(array: Any, along: dict[str, Any]) -> dict[str, Any]:
    """`along` has the coordinates, which are those of the pixels' centres, by their letters."""
    across = along.get("X")
    mapping = _mapping(array, "" if across is None else str(across.name))
    is_longitude = across is not None and (
        _by_units(across.attrs) == "x" or str(across.name).lower() in ("lon", "long", "longitude")
    )
    is_mapped = not mapping.keys().isdisjoint(("crs_wkt", "spatial_ref", "grid_mapping_name"))
    if not (is_mapped or is_longitude) or (crs := _crs(mapping, across)) is None:
        return {}
    geo = {"crs": mapping.get("crs_wkt") or mapping.get("spatial_ref") or crs.to_wkt()}
    if all(a in along and step_of(along[a]) for a in "XY"):
        ends = []
        for coordinate in along["X"], along["Y"]:
            metres = _metres(coordinate, mapping) if crs.is_projected else None
            factor = metres / crs.axis_info[0].unit_conversion_factor if metres else 1
            step = factor * step_of(coordinate)
            ends.append((step, factor * float(coordinate.values[0]) - step / 2))
        (dx, x), (dy, y) = ends
        return geo | {"transform": [dx, 0.0, x, 0.0, dy, y]}
    if "GeoTransform" in mapping and not along.keys() & {*"XY"}:
        c, a, b, f, d, e = map(float, str(mapping["GeoTransform"]).split())
        return geo | {"transform": [a, b, c, d, e, f]}
    return geo
