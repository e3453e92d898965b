"""NetCDF, and the coordinates that make a Zarr group open in xarray."""

import json
from collections.abc import Mapping
from functools import partial
from numbers import Number
from pathlib import Path
from typing import Any

import dask
import h5netcdf
import numpy as np
import xarray as xr
from xarray.backends import H5NetCDFStore
from xarray.backends.common import ArrayWriter

from ..._notes import note
from ..header import Header, Layout
from ..units import symbol_of
from .hdf5 import Dataset, gzip_for
from .native import XARRAY, Template
from .ours import EVERYTHING, OURS, ours_of
from .shielding import write_shielded

_DIMS = {"T": "time", "C": "channel", "S": "band"}
# What describes values, and not how the source's format stored them.
_ENCODING = ("units", "calendar", "_FillValue", "bounds", "grid_mapping")


def template_of(layout: Layout) -> Template:
    """With attributes that tell of the output's packing and coordinates."""
    header = layout.header
    template = XARRAY.of(header.native) or _made_up(header, layout.shape)
    attributes, others = dict(template.attributes), template.others.copy()
    for variable in others.variables.values():
        variable.encoding = {"_FillValue": None} | {
            k: v for k, v in variable.encoding.items() if k in _ENCODING
        }
    if extra := [
        str(name)
        for name, one in others.coords.items()
        if name not in one.dims and set(one.dims) <= set(template.dims)
    ]:
        attributes["coordinates"] = " ".join(extra)
    if header.packing and header.packing.changes_values:
        attributes |= {"scale_factor": header.packing.scale, "add_offset": header.packing.offset}
    for name, one in others.variables.items():
        if one.ndim > 1:
            others[name] = one.chunk("auto")
    return template._replace(attributes=attributes, others=others)


def _made_up(header: Header, shape: tuple[int, ...]) -> Template:
    dims = tuple(
        f"dim_{i}" if a == "Q" else _DIMS.get(a, a.lower()) for i, a in enumerate(header.axes)
    )
    coords: dict[str, Any] = {}
    for letter, dim, size in zip(header.axes, dims, shape, strict=True):
        if letter in header.scale or letter in header.origin:
            unit = (
                {"units": symbol_of(header.units[letter]).replace("µ", "u")}
                if letter in header.units
                else {}
            )
            coords[dim] = (
                dim,
                header.origin.get(letter, 0.0) + header.scale.get(letter, 1.0) * np.arange(size),
                unit,
            )
        elif letter in "CS" and len(header.channels) == size:
            coords[dim] = dim, header.channels
    mapping = (
        dict.fromkeys(("crs_wkt", "spatial_ref"), header.geo["crs"]) if "crs" in header.geo else {}
    )
    if "transform" in header.geo:
        a, b, c, d, e, f = header.geo["transform"]
        mapping["GeoTransform"] = " ".join(map(repr, (c, a, b, f, d, e)))
        for dim, step, start in (("x", a, c), ("y", e, f)) if not (b or d) else ():
            coords[dim] = (
                dim,
                start + step * (np.arange(shape[dims.index(dim)]) + 0.5),
                {"axis": dim.upper()},
            )
    if "transform" not in header.geo:
        return Template("image", dims, {}, xr.Dataset(coords=coords))
    coords["spatial_ref"] = (), 0, mapping
    return Template("image", dims, {"grid_mapping": "spatial_ref"}, xr.Dataset(coords=coords))


def storable(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """NetCDF holds numbers, text and lists of either. Nested data become JSON."""
    kept: dict[str, Any] = {}
    for name, value in attributes.items():
        is_list = isinstance(value, list)
        is_mixed = is_list and not any(all(isinstance(v, k) for v in value) for k in (str, Number))
        if isinstance(value, dict | bool | None) or is_mixed:
            kept[name] = json.dumps(value)
        elif np.asarray(value).dtype.kind == "b":
            kept[name] = np.asarray(value, "i1")
        elif is_list or isinstance(value, str) or np.asarray(value).dtype.kind in "iufS":
            kept[name] = value
        else:
            note(f"NetCDF cannot hold the attribute {name}, so it is left out")
    return kept


def create(path: Path, layout: Layout) -> Dataset:
    """If one of the template's companions has made the file, the variable is added to that."""
    template = template_of(layout)
    if not (template.companions and path.exists()):
        write_shielded(path, partial(_write_others, template))
    write_shielded(path, partial(_add_variable, template, layout))
    return Dataset(path, template.name)


def _write_others(template: Template, stream: Any) -> None:
    """Large coordinates go piece by piece. A cluster's workers could not reach the stream."""
    others = template.others.copy()
    for holder in others, *others.variables.values():
        holder.attrs = storable(holder.attrs)
    unlimited = [dim for dim in others.encoding.get("unlimited_dims", ()) if dim in others.dims]
    with h5netcdf.File(stream, "w") as file:
        pieces = ArrayWriter()
        store = H5NetCDFStore(file, mode="w")
        others.dump_to_store(store, writer=pieces, unlimited_dims=unlimited)
        pieces.sync(chunkmanager_store_kwargs={"scheduler": dask.get})


def _add_variable(template: Template, layout: Layout, stream: Any) -> None:
    nodata = layout.header.nodata
    with h5netcdf.File(stream, "r+") as file:
        for dim, size in zip(template.dims, layout.shape, strict=True):
            if dim not in file.dimensions:
                file.dimensions[dim] = size
        variable = file.create_variable(
            template.name,
            template.dims,
            layout.dtype,
            fillvalue=None if nodata is None else layout.dtype.type(nodata),
            chunks=layout.chunks,
            compression=gzip_for(layout, template.is_compressed),
        )
        variable.attrs.update(
            storable(template.attributes) | {OURS: json.dumps(ours_of(layout, EVERYTHING))}
        )
