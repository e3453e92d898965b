"""The attribute that holds our recipe, and the parts of a header that have no other place."""

import json
from dataclasses import replace
from typing import Any

from ..decoding import unpacked
from ..header import Image, Layout

OURS, _VERSION = "despeckle", 2
#: In a Zarr dataset, the entry of that attribute that names the variables that we wrote.
MEMBERS = "members"
#: The group of an OME-Zarr's label images, and the entry with a digest of those that we copied.
LABELS = "labels"
#: What formats with axes and a calibration of their own still lack.
DISPLAY = ("has_alpha", "is_rgb", "is_inverted", "orientation", "geo", "optics", "pinholes")
EVERYTHING = ("axes", "scale", "units", "origin", "channels", "colours", "custom_axes", *DISPLAY)


def ours_of(layout: Layout, fields: tuple[str, ...]) -> dict[str, Any]:
    header = layout.header
    stored = {name: getattr(header, name) for name in fields}
    stored["nodata"] = None if header.nodata is None else repr(header.nodata)  # JSON has no NaN
    return {"version": _VERSION, "recipe": layout.recipe, "header": stored}


def with_ours(image: Image, ours: Any) -> Image:
    """`ours` is JSON text in the formats whose attributes do not nest."""
    ours, header = json.loads(ours) if isinstance(ours, str) else ours, image.header
    stored = ours.get("header") if isinstance(ours, dict) else None
    if not stored or len(stored.get("axes", header.axes)) != image.data.ndim:  # others reshaped it
        return image
    if ours.get("version", 1) not in range(1, _VERSION + 1):
        raise ValueError("it was written by a later release: upgrade napari-despeckle")
    is_stated = stored.get("nodata") is not None and header.packing is None
    nodata = float(stored["nodata"]) if is_stated else header.nodata
    image = replace(
        image,
        header=replace(header, nodata=nodata, **{k: stored[k] for k in EVERYTHING if k in stored}),
    )
    return image if ours.get("version", 1) > 1 else _upgraded(image, stored.get("geotags"))


def _upgraded(image: Image, geotags: list[Any] | None) -> Image:
    """Version 1 has the tags of GeoTIFF in place of `geo`, and no word on colour."""
    header, axis = image.header, image.header.channel_axis
    bands = 1 if axis is None else image.data.shape[axis]
    header = replace(header, is_rgb=header.axes[-1] == "S" and bands == 3 + header.has_alpha)
    if not geotags:
        return replace(image, header=header)
    from ..geo.geotags import from_tags

    geo, packings = from_tags(geotags, bands, image.data.dtype, header.nodata)
    return unpacked(replace(image, header=replace(header, geo=geo)), packings)
