"""Reading Zarr arrays of version 2 or 3, and the finest level of OME-Zarr images."""

import base64
import os
import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ..stacks.names import axes_of, letter_of
from .header import Header, Image, calibration
from .limits import check_size
from .raw import lazily

#: The attribute that holds our recipe, and the header for which Zarr has no convention.
OURS = "despeckle"
STORED_FIELDS = ("axes", "scale", "units", "origin", "channels", "has_alpha", "geotags")


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zarray", ".zgroup"))


def files_in(path: Path) -> Iterator[Path]:
    return (Path(folder, name) for folder, _, names in os.walk(path) for name in names)


def read(path: Path) -> Image:
    node: Any = zarr.open(str(path), mode="r")
    if isinstance(node, zarr.Group) and "bioformats2raw.layout" in _ome(node) and "1" not in node:
        node = node["0"]
    if isinstance(node, zarr.Array):
        array, header = node, _plain_header(node)
    elif _ome(node).get("multiscales"):
        array, header = _finest_level(node)
    else:
        inside = ", ".join(sorted(node.keys())[:8]) or "nothing"
        raise ValueError(f"it is a Zarr group: add an image's name to the path (it has {inside})")
    check_size(array.shape, array.chunks, array.dtype, (f.stat().st_size for f in files_in(path)))
    native = {**header.native, "zarr_format": array.metadata.zarr_format}
    header = _with_ours(replace(header, native=native), node.attrs.get(OURS), array.ndim)
    return Image(lazily(array, array.chunks, header.axes), header)


def _ome(group: Any) -> dict[str, Any]:
    return dict(group.attrs.get("ome", group.attrs))


def _plain_header(array: Any) -> Header:
    attributes = array.attrs.asdict()
    names = getattr(array.metadata, "dimension_names", None) or attributes.get("_ARRAY_DIMENSIONS")
    nodata = attributes.get("nodata", attributes.get("_FillValue"))
    # xarray keeps it in base 64 in version 3, and as the fill value in version 2.
    if isinstance(nodata, str) and len(nodata) == 12:
        (nodata,) = struct.unpack("<d", base64.b64decode(nodata))
    elif nodata is None and "_ARRAY_DIMENSIONS" in attributes and array.fill_value:
        nodata = float(np.real(array.fill_value))
    return Header(
        axes_of(names, array.shape),
        nodata=nodata if isinstance(nodata, int | float) else None,
        native={"zarr": {"attributes": attributes, "names": names}},
    )


def _finest_level(group: Any) -> tuple[Any, Header]:
    ome = _ome(group)
    pyramid = ome["multiscales"][0]
    finest = pyramid["datasets"][0]
    array = group[finest["path"]]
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
    names = [channel.get("label") for channel in ome.get("omero", {}).get("channels", ())]
    others = {k: v for k, v in group.attrs.items() if k not in ("ome", "multiscales", "omero")}
    kept = {"name": pyramid.get("name"), "omero": ome.get("omero"), "attributes": others}
    return array, Header(
        axes,
        origin={letter: at for letter, at in zip(axes, origin, strict=True) if at},
        channels=names if all(names) and "C" in axes else [],
        native={"ngff": {**kept, "levels": len(pyramid["datasets"])}},
        **calibration(steps),
    )


def _with_ours(header: Header, ours: Any, ndim: int) -> Header:
    stored = ours.get("header") if isinstance(ours, dict) else None
    if not stored or len(stored.get("axes", header.axes)) != ndim:  # or other software reshaped it
        return header
    nodata = header.nodata if stored.get("nodata") is None else float(stored["nodata"])
    return replace(header, nodata=nodata, **{k: stored[k] for k in STORED_FIELDS if k in stored})
