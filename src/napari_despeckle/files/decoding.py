"""From what a file stores to physical values and their validity, the same way for every format."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import dask.array as da
import numpy as np

from .._types import Array
from ..jobs.band_kinds import named_pairs
from ..stacks.packing import Packing
from .header import Image

#: The attributes that tell of stored numbers, and would be wrong for unpacked ones.
PACKING = (
    "scale_factor",
    "add_offset",
    "_FillValue",
    "missing_value",
    "valid_range",
    "valid_min",
    "valid_max",
    "actual_range",
    "_Unsigned",
)


def _changed(image: Image, change: Any, **header: Any) -> Image:
    data, *overviews = map(change, (image.data, *image.overviews))
    return replace(
        image, data=data, overviews=(*overviews,), header=replace(image.header, **header)
    )


def unpacked(image: Image, packings: Sequence[Packing]) -> Image:
    """With one packing, or one per band. Stored numbers stay, if they are the physical ones."""
    first, axis = packings[0], image.header.channel_axis
    if len(set(map(repr, packings))) == 1:
        if not first.changes_values:
            return replace(image, header=replace(image.header, nodata=first.fill))
        nodata = None if first.fill is None else math.nan
        return _changed(image, first.unpacked, packing=first, nodata=nodata)

    has_zero_fill = any(packing.fill == 0 for packing in packings)
    partners = _complex_partners(image.header.channels) if has_zero_fill else {}

    def each(data: Any) -> Any:
        stored = list(np.moveaxis(data, axis or 0, 0))
        bands = [packing.unpacked(band) for packing, band in zip(packings, stored, strict=True)]
        for k, other in partners.items():
            if packings[k].fill == 0:  # as in SNAP. One part alone may well be 0.
                whole = replace(packings[k], fill=None).unpacked(stored[k])
                bands[k] = da.where(stored[other] == 0, bands[k], whole)
        return da.stack(bands, axis)

    return _changed(image, each, nodata=math.nan)


def _complex_partners(names: Sequence[str]) -> dict[int, int]:
    """For each band that is named as a real or an imaginary part, the other part."""
    imaginary = {i: j for i, (j, _) in named_pairs(names).items()}
    return imaginary | {j: i for i, j in imaginary.items()}


def holed(data: Any, nodata: float | None) -> Any:
    """With NaN in the holes, since each file of a series may mark them in its own way."""
    values = data.astype(np.result_type(data.dtype, np.float32))
    return da.ma.filled(
        values if nodata is None else da.ma.masked_where(data == nodata, values), np.nan
    )


def masked(image: Image, valid: Any) -> Image:
    """`valid` broadcasts to the data. Overviews go, since they have no mask."""
    data = da.ma.masked_array(
        image.data, da.broadcast_to(~valid, image.data.shape, image.data.chunks)
    )
    return replace(image, data=data, overviews=(), header=replace(image.header, has_mask=True))


def transparent_masked(image: Image) -> Image:
    axis = image.header.channel_axis
    if not image.header.has_alpha or axis is None:
        return image
    is_alpha = np.arange(image.data.shape[axis]) == image.data.shape[axis] - 1
    alpha = image.data[(slice(None),) * axis + (slice(-1, None),)]
    return masked(image, (alpha != 0) | is_alpha.reshape(-1, *[1] * (image.data.ndim - 1 - axis)))


def is_opacity(plane: Array) -> bool:
    """Libraries mark any fourth plane as opacity. A true one is smooth, and noise is not."""
    steps = np.diff(plane.astype(float), axis=-1)
    return bool(
        not steps.size
        or np.mean(np.abs(np.diff(steps, axis=-1, append=steps[..., -1:])) <= 1) > 0.8
    )


def without_false_colour(colours: Array) -> Array:
    """One channel in place of red, green and blue, if a palette has made those equal."""
    if (colours[..., :3] != colours[..., :1]).any():
        return colours
    return colours[..., 0] if colours.shape[-1] == 3 else colours[..., ::3]


def looked_up(image: Image, palette: Array) -> Image:
    """Through a palette of (entries, 3), of 8 or 16 bits."""
    table = without_false_colour((palette >> 8 * int(palette.max() > 255)).astype(np.uint8))
    indices, header = da.ma.getdata(image.data), image.header
    parts = [
        indices.map_blocks(part.take, mode="clip", dtype=np.uint8)
        for part in np.atleast_2d(table.T)
    ]
    is_colour = table.ndim > 1
    header = replace(header, axes=header.axes + "S" * is_colour, is_rgb=is_colour, nodata=None)
    result = Image(da.stack(parts, -1) if is_colour else parts[0], header, image.files)
    if image.header.nodata is None and not header.has_mask:
        return result
    valid = (indices != image.header.nodata) & ~da.ma.getmaskarray(image.data)
    return masked(result, valid[..., None] if is_colour else valid)


def from_ycbcr(image: Image) -> Image:
    """Of 8 bits and full range, as in JPEG."""
    axis = image.header.axes.index("S")
    luma, blue, red = (part.astype(np.float32) for part in np.moveaxis(image.data, axis, 0))
    blue, red = blue - 128, red - 128
    colours = luma + 1.402 * red, luma - 0.344136 * blue - 0.714136 * red, luma + 1.772 * blue
    return Image(
        da.stack(colours, axis).round().clip(0, 255).astype(np.uint8), image.header, image.files
    )
