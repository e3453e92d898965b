"""A variable of a NetCDF file or a Zarr group, with its coordinates, through xarray."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..._types import Array
from ...stacks.names import axes_of
from ...stacks.packing import Packing
from ..decoding import PACKING
from ..header import Header, Image, Series, chosen
from ..limits import check_size, files_in
from ..raw import lazily, usual_pieces
from ..units import calibration
from .ours import OURS, with_ours

_STANDARD_NAMES = {
    "projection_y_coordinate": "y",
    "projection_x_coordinate": "x",
    "latitude": "y",
    "longitude": "x",
    "time": "t",
}


@dataclass(frozen=True)
class Template:
    """All of a dataset that goes with one variable, but its pixels."""

    name: str
    dims: tuple[str, ...]
    attributes: dict[str, Any]
    #: Its coordinates, the variables that are no images, and the global attributes.
    others: Any
    is_compressed: bool = False

    def __repr__(self) -> str:
        return f"Template({self.name!r}, {self.dims!r})"


class _Values:
    def __init__(self, variable: Any) -> None:
        self._variable, self.shape, self.dtype = (
            variable,
            variable.shape,
            variable.dtype.newbyteorder("="),
        )

    def __getitem__(self, key: Any) -> Array:
        return np.asarray(self._variable[key].values, self.dtype)


def opened(path: Path, engine: str, **options: Any) -> Any:
    lazy = {
        "cache": False,
        "create_default_indexes": False,
        "decode_times": False,
        "decode_timedelta": False,
    }
    return xr.open_dataset(path, engine=engine, decode_coords="all", **lazy, **options)


def images_in(dataset: Any) -> list[str]:
    """Sorted, since Zarr lists them in any order."""
    variables = dataset.data_vars.items()
    return sorted(str(name) for name, one in variables if one.ndim > 1 and one.dtype.kind in "iufc")


def read(path: Path, series: Series, engine: str, **options: Any) -> Image:
    dataset = opened(path, engine, **options)
    names = images_in(dataset)
    array = dataset[names[chosen(names, series)]]
    axes, encoding = (
        axes_of([_meaning(array, dim) for dim in array.dims], array.shape),
        array.encoding,
    )
    pieces = encoding.get("chunksizes") or encoding.get("chunks")
    sizes = [file.stat().st_size for file in files_in(path)]
    check_size(array.shape, pieces or (), array.dtype, sizes)
    along = {a: array[dim] for a, dim in zip(axes, array.dims, strict=True) if dim in array.coords}
    geo = _geo(array, along)
    steps = {
        a: (abs(_step(along[a])), along[a].attrs.get("units"))
        for a in along
        if a in ("TZ" if geo else "TZYX")
    }
    packing = Packing.of(encoding, encoding.get("dtype", array.dtype))
    is_packed = packing.changes_values or (
        packing.fill is not None and packing.dtype != array.dtype
    )
    stated = Packing.of(array.attrs, array.dtype).fill
    nodata = (
        stated
        if stated is not None and not is_packed
        else None
        if packing.fill is None
        else math.nan
    )
    attributes = {
        k: v
        for k, v in array.attrs.items()
        if k != OURS and not (is_packed and k in (*PACKING, "nodata"))
    }
    if "grid_mapping" in encoding:
        attributes["grid_mapping"] = encoding["grid_mapping"]
    others = dataset.drop_vars(names)
    template = Template(
        str(array.name),
        tuple(map(str, array.dims)),
        attributes,
        others,
        bool(encoding.get("zlib") or encoding.get("compression")),
    )
    header = Header(
        axes,
        channels=[str(name) for name in along["C"].values]
        if "C" in along and along["C"].dtype.kind in "OUST"
        else [],
        nodata=nodata,
        packing=packing if is_packed else None,
        geo=geo,
        native={"xarray": template},
        **calibration({a: step for a, step in steps.items() if step[1]}),
    )
    data = lazily(_Values(array.variable), pieces or usual_pieces(axes), axes)
    return with_ours(Image(data, header), array.attrs.get(OURS))


def read_classic(path: Path, series: Series) -> Image:
    return read(path, series, "scipy")


def _meaning(array: Any, dim: str) -> str:
    attributes = array[dim].attrs if dim in array.coords else {}
    return str(
        attributes.get("axis") or _STANDARD_NAMES.get(attributes.get("standard_name", ""), dim)
    )


def _step(coordinate: Any) -> float:
    """0 unless it is even."""
    if coordinate.dtype.kind not in "iuf" or not 1 < coordinate.size < 2**26:
        return 0.0
    values = coordinate.values.astype(float)
    step = (values[-1] - values[0]) / (values.size - 1)
    slack = 0.01 * abs(step) + 2 * np.spacing(np.abs(coordinate.values).max())
    return (
        float(step)
        if np.abs(values - values[0] - step * np.arange(values.size)).max() <= slack
        else 0.0
    )


def _geo(array: Any, along: dict[str, Any]) -> dict[str, Any]:
    """From CF's grid mapping, and the coordinates of the pixels' centres."""
    name = array.encoding.get("grid_mapping") or array.attrs.get("grid_mapping")
    name = name or next((one for one in ("spatial_ref", "crs") if one in array.coords), None)
    mapping = dict(array.coords[name].attrs) if name in array.coords else {}
    crs = mapping.get("crs_wkt") or mapping.get("spatial_ref")
    is_degrees = "X" in along and (
        str(along["X"].name).lower().startswith("lon")
        or "degree" in str(along["X"].attrs.get("units"))
    )
    if not crs and ("grid_mapping_name" in mapping or is_degrees):
        import pyproj

        crs = (
            pyproj.CRS.from_cf(mapping)
            if "grid_mapping_name" in mapping
            else pyproj.CRS.from_epsg(4326)
        ).to_wkt()
    if not crs:
        return {}
    dx, dy = (_step(along[a]) if a in along else 0.0 for a in "XY")
    if dx and dy:
        x, y = (float(along[a].values[0]) for a in "XY")
        return {"crs": crs, "transform": [dx, 0.0, x - dx / 2, 0.0, dy, y - dy / 2]}
    if "GeoTransform" in mapping and not along.keys() & {*"XY"}:
        c, a, b, f, d, e = map(float, str(mapping["GeoTransform"]).split())
        return {"crs": crs, "transform": [a, b, c, d, e, f]}
    return {"crs": crs}
