"""Reading images of one shape side by side, a plane at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._types import MOST_CHANNELS, Array


def _indexable(name: str, image: Any) -> Any:
    array = image if hasattr(image, "shape") and hasattr(image, "dtype") else np.asarray(image)
    if np.dtype(array.dtype).kind not in "iufc":
        raise TypeError(f"{name} must be an array of numbers, not of {array.dtype}")
    return array


def _floats(block: Any, nodata: float | None) -> Array:
    raw = np.ma.asarray(block.compute() if hasattr(block, "compute") else block)
    values = np.array(
        np.ma.filled((abs(raw) if raw.dtype.kind == "c" else raw).astype(float), np.nan)
    )
    if nodata is not None:
        with np.errstate(over="ignore"):
            values[np.ma.getdata(raw) == float(nodata)] = np.nan
    return np.atleast_2d(values)


def planes(nodata: float | None, **images: Any) -> Iterator[list[Array]]:
    """Each plane of the images in float64, with NaN wherever any of them has a hole."""
    arrays = {name: _indexable(name, image) for name, image in images.items()}
    shape = tuple(next(iter(arrays.values())).shape)
    if any(tuple(array.shape) != shape for array in arrays.values()):
        shapes = ", ".join(f"{name} {tuple(array.shape)}" for name, array in arrays.items())
        raise ValueError(f"the images differ in shape: {shapes}")
    channels = len(shape) > 2 and shape[-1] <= MOST_CHANNELS
    for index in np.ndindex(shape[: -3 if channels else -2]):
        blocks = np.stack([_floats(array[(*index, ...)], nodata) for array in arrays.values()])
        blocks[:, ~np.isfinite(blocks).all(axis=0)] = np.nan
        yield from map(list, np.moveaxis(blocks, -1, 0) if channels else [blocks])


def one_plane(nodata: float | None, **images: Any) -> list[Array]:
    for name, image in images.items():
        if np.ndim(image) != 2:
            raise ValueError(f"{name} must be one 2-D plane, not of shape {np.shape(image)}")
    return next(planes(nodata, **images))


def require_pixels(count: float) -> None:
    if not count:
        raise ValueError("there is no valid pixel to measure: the images are empty or all nodata")
