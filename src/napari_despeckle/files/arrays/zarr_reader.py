"""Reading Zarr arrays of version 2 or 3, OME-Zarr images, and groups."""

import base64
import json
import struct
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ...noise.instruments import Instrument
from ...stacks.names import axes_of, letter_of
from ..header import Header, Image, Series, chosen
from ..limits import check_size, files_in
from ..native import Native
from ..raw import lazily
from ..units import calibration
from . import cf
from .native import NGFF, XARRAY, ZARR, ZARR_FORMAT, Ngff
from .ours import OURS, with_ours


def read(path: Path, series: Series) -> Image:
    node: Any = (
        zarr.open(str(path), mode="r", use_consolidated=False)
        if _is_group(path)
        else zarr.open_array(str(path), mode="r")
    )
    if isinstance(node, zarr.Array):
        chosen([path.name], series)
        is_labelled = (
            _names(node)
            and _is_group(path.parent)
            and "multiscales" not in _ome(zarr.open_group(str(path.parent), mode="r"))
        )
        return (
            _labelled(path.parent, path.name, is_named=True) if is_labelled else _plain(path, node)
        )
    if _ome(node).get("multiscales"):
        chosen([path.name], series)
        return _pyramid(path, node)
    names = _images_in(node)
    if any(
        "/" not in name and isinstance(node[name], zarr.Array) and _names(node[name])
        for name in names
    ):
        return _labelled(path, series, is_named=False)
    return read(path / names[chosen(names, series)], None)


def _is_group(path: Path) -> bool:
    described = path / "zarr.json"
    return (path / ".zgroup").is_file() or (
        described.is_file() and json.loads(described.read_bytes()).get("node_type") == "group"
    )


def _images_in(group: Any, depth: int = 0) -> list[str]:
    names = []
    for name, node in sorted(
        group.members(), key=lambda pair: (len(pair[0]) * pair[0].isdecimal(), pair[0])
    ):
        if node.ndim > 1 if isinstance(node, zarr.Array) else _ome(node).get("multiscales"):
            names.append(name)
        elif isinstance(node, zarr.Group) and depth < 3:
            names += [f"{name}/{inner}" for inner in _images_in(node, depth + 1)]
    return names


def _labelled(path: Path, series: Series, is_named: bool) -> Image:
    from . import labelled_reader

    arrays = dict(zarr.open_group(str(path), mode="r", use_consolidated=False).arrays())
    for array in arrays.values():
        _check_codecs(array)
    unnamed = [name for name, array in arrays.items() if array.ndim and not _names(array)]
    image = labelled_reader.read(path, series, "zarr", consolidated=False, drop_variables=unnamed)
    template = image.header.native[XARRAY]
    native = dict(image.header.native)
    native[ZARR_FORMAT] = arrays[template.name].metadata.zarr_format
    if is_named and not template.others.coords:  # nothing in the group belongs to it
        native[ZARR] = {"attributes": template.attributes, "names": template.dims}
    return replace(image, header=replace(image.header, native=native))


def _check_codecs(array: Any) -> None:
    if "pickle" in str(array.metadata.to_dict() | {"attributes": None}).lower():
        raise ValueError("it holds pickles, which would run code")


def _lazy(path: Path, array: Any, axes: str) -> Any:
    _check_codecs(array)
    check_size(array.shape, array.chunks, array.dtype, (f.stat().st_size for f in files_in(path)))
    return lazily(array, array.chunks, axes)


def _names(array: Any) -> Any:
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS")
    return names if names and all(names) else None


def _ome(group: Any) -> dict[str, Any]:
    return dict(group.attrs.get("ome", group.attrs))


def _plain(path: Path, array: Any) -> Image:
    attributes, names = array.attrs.asdict(), _names(array)
    # xarray keeps the fill in base 64 in version 3, and as the fill value in version 2.
    if isinstance(fill := attributes.get("_FillValue"), str) and len(fill) == 12:
        (attributes["_FillValue"],) = struct.unpack("<d", base64.b64decode(fill))
    elif "_ARRAY_DIMENSIONS" in attributes and array.fill_value:
        attributes.setdefault("_FillValue", float(np.real(array.fill_value)))
    kept = cf.lasting(attributes, array.dtype)
    native: Native = {
        ZARR: {"attributes": kept, "names": names},
        ZARR_FORMAT: array.metadata.zarr_format,
    }
    header = Header(axes_of(names, array.shape), native=native)
    image = cf.decoded(Image(_lazy(path, array, header.axes), header), attributes)
    return with_ours(image, attributes.get(OURS))


def _pyramid(path: Path, group: Any) -> Image:
    ome = _ome(group)
    pyramid = ome["multiscales"][0]
    finest = pyramid["datasets"][0]
    array, *coarser = (group[level["path"]] for level in pyramid["datasets"])
    described = [
        axis if isinstance(axis, dict) else {"name": axis}
        for axis in pyramid.get("axes", "tczyx"[-array.ndim :])
    ]
    axes = axes_of(
        [
            axis.get("type") if letter_of(axis.get("type")) != "Q" else axis["name"]
            for axis in described
        ],
        array.shape,
    )
    scale, origin = [1.0] * array.ndim, [0.0] * array.ndim
    for step in (
        part for one in (finest, pyramid) for part in one.get("coordinateTransformations", ())
    ):
        for i, factor in enumerate(step.get("scale", ())):
            scale[i], origin[i] = scale[i] * factor, origin[i] * factor
        for i, shift in enumerate(step.get("translation", ())):
            origin[i] += shift
    steps = {
        a: (s, d.get("unit")) for a, s, d in zip(axes, scale, described, strict=True) if a != "C"
    }
    channels = ome.get("omero", {}).get("channels", ())
    names, colours = ([channel.get(key) for channel in channels] for key in ("label", "color"))
    others = {k: v for k, v in group.attrs.items() if k not in ("ome", "multiscales", "omero")}
    kept: Ngff = {"name": pyramid.get("name"), "omero": ome.get("omero"), "attributes": others}
    header = Header(
        axes,
        origin={letter: at for letter, at in zip(axes, origin, strict=True) if at},
        channels=names if all(names) and "C" in axes else [],
        colours=[c.lstrip("#") for c in colours] if all(colours) and "C" in axes else [],
        native={
            NGFF: {**kept, "levels": 1 + len(coarser)},
            ZARR_FORMAT: array.metadata.zarr_format,
        },
        instrument=Instrument.DETECTOR,
        **calibration(steps),
    )
    data, *overviews = (_lazy(path, level, axes) for level in (array, *coarser))
    return with_ours(Image(data, header, overviews=(*overviews,)), group.attrs.get(OURS))
