"""From DICOM's stored numbers to physical values and holes. Sections are of PS3.3."""

import math
from dataclasses import replace
from typing import Any

import dask.array as da
import numpy as np
from pydicom import pixels

from ...._types import Array
from ....stacks.packing import Packing
from ...decoding import looked_up, unpacked
from ...header import Image
from .attributes import Attributes

_TRANSFORMATION = "PixelValueTransformationSequence"
#: The padding value and the other end of its range, for each type of pixel.
_PADDINGS = [
    (f"{kind}PixelPaddingValue", f"{kind}PixelPaddingRangeLimit")
    for kind in ("", "Float", "DoubleFloat")
]


def padding_of(frame: Attributes, dtype: np.dtype[Any]) -> list[float]:
    """C.7.5.1.1.2. With an implicit VR, a negative value may have been read as unsigned."""
    ends = [frame.get(name) for pair in _PADDINGS for name in pair]
    ends = [
        int.from_bytes(end, "little") if isinstance(end, bytes) else end
        for end in ends
        if end is not None
    ]
    return [float(np.array(end).astype(dtype)) for end in ends]


def packing_of(frame: Attributes, dtype: np.dtype[Any], fill: float | None) -> Packing:
    """C.11.1.1.2, and for doses C.8.8.3.4."""
    slope = frame.get("DoseGridScaling") or frame.get("RescaleSlope", _TRANSFORMATION) or 1
    intercept = frame.get("RescaleIntercept", _TRANSFORMATION) or 0
    return Packing(dtype.name, float(slope), float(intercept), fill)


def modality_table(data: Any, dtype: np.dtype[Any]) -> Array:
    """The value of each stored number, which is taken as 16 bits without a sign."""
    entries = np.arange(2**16).astype(dtype)
    return np.asarray(pixels.apply_modality_lut(entries, data), np.float32)


def valued(image: Image, frames: list[Attributes]) -> Image:
    """The image's first axis counts these frames. Padding is told by the stored numbers."""
    stored, data = image.data, frames[0].data
    padding = padding_of(frames[0], stored.dtype)
    fill = padding[0] if padding else None
    if len(padding) > 1:
        is_padding = (min(padding) <= stored) & (stored <= max(padding))
        stored = da.where(is_padding, stored.dtype.type(fill), stored)
    image = replace(image, data=stored, header=replace(image.header, nodata=fill))
    if data.get("PhotometricInterpretation") == "PALETTE COLOR":  # C.7.6.3.1.5
        entries = np.arange(2**data.BitsStored, dtype=stored.dtype)
        return looked_up(image, pixels.apply_color_lut(entries, data)[:, :3])
    if data.get("ModalityLUTSequence"):  # C.11.1.1.1
        table = modality_table(data, stored.dtype)
        table[np.arange(table.size).astype(stored.dtype) == fill] = np.nan
        values = stored.astype(np.uint16).map_blocks(table.take, dtype=np.float32)
    else:
        packings = [packing_of(frame, stored.dtype, fill) for frame in frames]
        if len(set(map(repr, packings))) == 1:
            return unpacked(image, packings[:1])
        values = da.stack(
            [one.unpacked(frame) for one, frame in zip(packings, stored, strict=True)]
        )
    nodata = None if fill is None else math.nan
    return replace(image, data=values, header=replace(image.header, nodata=nodata))
