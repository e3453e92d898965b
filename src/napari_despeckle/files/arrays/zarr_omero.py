"""The `omero` attribute of OME-Zarr, which is its only place for channels' names and colours."""

import re
from typing import Any

import numpy as np

from ..header import Header

#: A window is measured on so many planes, and on so many rows and columns in the middle of each.
_MOST_PLANES, _LARGEST_SIDE = 9, 2048


def channels_in(omero: dict[str, Any] | None, count: int) -> dict[str, Any]:
    """A header's `channels` and `colours`, for an image of so many channels."""
    channels = (omero or {}).get("channels", ())
    if len(channels) != count:
        return {}
    names = [one.get("label") for one in channels]
    colours = [str(one.get("color")).lstrip("#") for one in channels]
    return {
        "channels": [str(name or k) for k, name in enumerate(names)] if any(names) else [],
        "colours": colours if all(re.fullmatch("[0-9a-fA-F]{6}", one) for one in colours) else [],
    }


def channel_count(axes: str, shape: tuple[int, ...]) -> int:
    return shape[axes.index("C")] if "C" in axes else 1


def omero_of(header: Header, array: Any) -> dict[str, Any] | None:
    """It demands a colour and a window for each channel. The windows fit the values in `array`."""
    count = channel_count(header.axes, array.shape)
    names = header.channels if len(header.channels) == count else []
    colours = header.colours if len(header.colours) == count else []
    if not names and not colours:
        return None
    channels = [
        ({"label": names[k]} if names else {})
        | {"color": colours[k] if colours else "FFFFFF", "active": True}
        | {"window": _window(header, array, k)}
        for k in range(count)
    ]
    return {"channels": channels}


def _window(header: Header, array: Any, channel: int) -> dict[str, float]:
    ends = [end for plane in _planes(header.axes, array, channel) for end in _ends(plane, header)]
    start, end = min(ends, default=0.0), max(ends, default=0.0)
    end = end if end > start else start + 1
    low, high = min(start, 0), end
    if array.dtype.kind in "iu":
        low, high = np.iinfo(array.dtype).min, max(np.iinfo(array.dtype).max, end)
    return {"min": low, "max": high, "start": start, "end": end}


def _ends(plane: Any, header: Header) -> list[float]:
    values = plane[np.isfinite(plane) & (plane != header.nodata)]
    return [values.min().item(), values.max().item()] if values.size else []


def _planes(axes: str, array: Any, channel: int) -> Any:
    """Spread evenly over the other axes. Y and X are last."""
    sizes = [1 if a == "C" else size for a, size in zip(axes[:-2], array.shape, strict=False)]
    starts = [max((size - _LARGEST_SIDE) // 2, 0) for size in array.shape[-2:]]
    middle = [slice(start, start + _LARGEST_SIDE) for start in starts]
    for number in np.unique(np.linspace(0, np.prod(sizes) - 1, _MOST_PLANES).astype(int)):
        index = np.unravel_index(number, sizes)
        at = [channel if a == "C" else int(i) for a, i in zip(axes, index, strict=False)]
        yield array[(*at, *middle)]
