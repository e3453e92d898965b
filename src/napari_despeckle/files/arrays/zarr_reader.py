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
from ...stacks.names import axes_of
from ..guards import parsed
from ..header import Header, Image, Series, chosen
from ..limits import check_size, files_in
from ..native import Native
from ..raw import lazily
from ..tiff.ome_optics import optics_of, pinholes_of
from ..units import calibration
from . import cf
from .native import NGFF, XARRAY, ZARR, ZARR_FORMAT, Ngff
from .ours import OURS, with_ours
from .zarr_arrays import check_codecs
from .zarr_labels import labels_in
from .zarr_ngff import Multiscale, multiscale_of, ome_of
from .zarr_omero import channel_count, channels_in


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
            and "multiscales" not in ome_of(zarr.open_group(str(path.parent), mode="r"))
        )
        return (
            _labelled(path.parent, path.name, is_named=True) if is_labelled else _plain(path, node)
        )
    if ome_of(node).get("multiscales"):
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
        if node.ndim > 1 if isinstance(node, zarr.Array) else ome_of(node).get("multiscales"):
            names.append(name)
        elif isinstance(node, zarr.Group) and depth < 3:
            names += [f"{name}/{inner}" for inner in _images_in(node, depth + 1)]
    return names


def _labelled(path: Path, series: Series, is_named: bool) -> Image:
    from . import labelled_reader

    arrays = dict(zarr.open_group(str(path), mode="r", use_consolidated=False).arrays())
    for array in arrays.values():
        check_codecs(array)
    unnamed = [name for name, array in arrays.items() if array.ndim and not _names(array)]
    image = labelled_reader.read(path, series, "zarr", consolidated=False, drop_variables=unnamed)
    template = image.header.native[XARRAY]
    native = dict(image.header.native)
    native[ZARR_FORMAT] = arrays[template.name].metadata.zarr_format
    if is_named and not template.others.coords:  # nothing in the group belongs to it
        native[ZARR] = {"attributes": template.attributes, "names": template.dims}
    return replace(image, header=replace(image.header, native=native))


def _lazy(path: Path, array: Any, axes: str) -> Any:
    check_codecs(array)
    check_size(array.shape, array.chunks, array.dtype, (f.stat().st_size for f in files_in(path)))
    return lazily(array, array.chunks, axes)


def _names(array: Any) -> Any:
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS")
    return names if names and all(names) else None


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
    multiscale, omero = multiscale_of(group), ome_of(group).get("omero")
    array, *coarser = (group[level.path] for level in multiscale.levels)
    axes, labels = multiscale.letters(array.shape), labels_in(group)
    kept: Ngff = {
        "path": path,
        "multiscale": multiscale,
        "omero": omero,
        "attributes": {
            k: v for k, v in group.attrs.items() if k not in ("ome", "multiscales", "omero")
        },
    }
    if array.shards:
        kept["chunks"] = dict(zip(axes, array.chunks, strict=True))
        kept["shards"] = dict(zip(axes, array.shards, strict=True))
    header = Header(
        axes,
        labels=labels,
        native={NGFF: kept, ZARR_FORMAT: array.metadata.zarr_format},
        instrument=Instrument.DETECTOR,
        **_placement(multiscale, axes),
        **channels_in(omero, channel_count(axes, array.shape)),
        **_optics_beside(path),
    )
    data, *overviews = (_lazy(path, level, axes) for level in (array, *coarser))
    return with_ours(Image(data, header, overviews=(*overviews,)), group.attrs.get(OURS))


def _placement(multiscale: Multiscale, axes: str) -> dict[str, Any]:
    finest, steps, origin, custom = multiscale.levels[0], {}, {}, []
    along = zip(axes, multiscale.axes, finest.scale, finest.translation, strict=True)
    for letter, axis, step, start in along:
        if letter == "Q":
            custom.append(axis | {"step": step, "start": start})
            continue
        steps[letter] = abs(step), axis.get("unit")
        if start:
            origin[letter] = start
    is_turned = min(finest.scale) < 0
    return {**calibration(steps), "origin": origin, "custom_axes": custom, "is_turned": is_turned}


def _optics_beside(path: Path) -> dict[str, Any]:
    """bioformats2raw numbers its images, and describes them all in one OME-XML."""
    xml = path.parent / "OME" / "METADATA.ome.xml"
    if not (path.name.isdecimal() and xml.is_file()):
        return {}
    root = parsed(xml)
    image = dict(enumerate(root.findall("{*}Image"))).get(int(path.name))
    if image is None:
        return {}
    return {"optics": optics_of(root, image), "pinholes": pinholes_of(image)}
