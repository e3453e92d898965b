"""A variable of a NetCDF file or a Zarr group, with its coordinates, through xarray."""

import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..._types import Array
from ...stacks.names import axes_of
from ...stacks.packing import Packing
from ..damage import damaged
from ..decoding import PACKING
from ..header import Header, Image, Series, chosen
from ..limits import check_size, files_in
from ..raw import lazily, usual_pieces
from ..units import calibration
from . import cf
from .cf_grids import geo_of, meaning_of, step_of
from .native import XARRAY, Template
from .ours import OURS, with_ours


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
        axes_of([meaning_of(array, dim) for dim in array.dims], array.shape),
        array.encoding,
    )
    pieces = encoding.get("chunksizes") or encoding.get("chunks")
    sizes = [file.stat().st_size for file in files_in(path)]
    check_size(array.shape, pieces or (), array.dtype, sizes)
    along = {a: array[dim] for a, dim in zip(axes, array.dims, strict=True) if dim in array.coords}
    geo = geo_of(array, along)
    steps = {a: step_of(along[a]) for a in along if a in ("TZ" if geo else "TZYX")}
    units = {a: str(along[a].attrs.get("units", "")).partition(" since ")[0] for a in steps}
    stored, described = encoding.get("dtype", array.dtype), {**array.attrs, **encoding}
    data = lazily(_Values(array.variable), pieces or usual_pieces(axes), axes)
    data = cf.without_invalid(data, described, stored)
    packing = cf.packing_of({k: v for k, v in described.items() if k in PACKING}, stored)
    is_packed = packing.changes_values or (packing.fill is not None and packing.dtype != data.dtype)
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
        partial(opened, path, engine, mask_and_scale=False, **options),
    )
    header = Header(
        axes,
        channels=[str(name) for name in along["C"].values]
        if "C" in along and along["C"].dtype.kind in "OUST"
        else [],
        nodata=nodata,
        packing=packing if is_packed else None,
        geo=geo,
        native={XARRAY: template},
        dimensions=template.dims,
        coordinates=tuple(one.dims for one in others.coords.values()),
        origin={
            a: first
            for a, step in steps.items()
            if step > 0 and a != "T" and units[a] and (first := float(along[a].values[0]))
        },
        **calibration({a: (abs(step), units[a]) for a, step in steps.items() if units[a]}),
    )
    return with_ours(Image(data, header), array.attrs.get(OURS))


def read_classic(path: Path, series: Series) -> Image:
    try:
        opened(path, "scipy").close()
    except (IndexError, TypeError, ValueError) as error:  # NumPy's, on a variable that ends early
        raise damaged(error) from None
    return read(path, series, "scipy")
