"""Taking the array out of what the caller passed, and handing the result back in kind."""

import sys
from typing import Any

import numpy as np

from ..noise.instruments import Instrument
from .names import letter_of
from .packing import Packing

_GEOREFERENCING = ("spatial_ref", "grid_mapping", "crs", "lat", "latitude", "azimuth_time")


def is_lazy(array: Any) -> bool:
    dask = sys.modules.get("dask.array")
    return dask is not None and isinstance(array, dask.Array)


def _is_xarray(image: Any) -> bool:
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(image, xarray.DataArray)


def is_dataset(image: Any) -> bool:
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(image, xarray.Dataset)


def packing_of(image: Any) -> Packing:
    """What a DataArray's attributes say of its numbers, if xarray has not decoded them."""
    return Packing.of(image.attrs, image.dtype) if _is_xarray(image) else Packing("float32")


def names_of(image: Any) -> tuple[Any, ...]:
    return tuple(image.dims) if _is_xarray(image) else ()


def name_of(image: Any) -> str:
    return str(image.name or "") if _is_xarray(image) else ""


def instrument_of(image: Any) -> Instrument:
    """What a DataArray's georeferencing and axes say of where it came from."""
    if not _is_xarray(image):
        return Instrument.UNKNOWN
    marks = {str(name).lower() for name in (*image.coords, *image.attrs, *image.dims)}
    if not marks.isdisjoint(_GEOREFERENCING):
        return Instrument.RADAR
    return Instrument.DETECTOR if "Z" in map(letter_of, image.dims) else Instrument.UNKNOWN


def _is_stored(array: Any) -> bool:
    """Whether this is a chunked store such as a zarr array, which slicing would read."""
    return all(hasattr(array, name) for name in ("chunks", "shape", "dtype", "__getitem__"))


def unwrap(image: Any, name: str = "image") -> Any:
    """A NumPy or dask array of numbers with at least one pixel. Nothing is read or copied."""
    if is_dataset(image):
        listed = ", ".join(map(str, image.data_vars))
        raise TypeError(f"{name} is a whole Dataset: give one of its variables ({listed})")
    array = image.data if _is_xarray(image) else image
    if not (is_lazy(array) or isinstance(array, np.ma.MaskedArray)):
        array = _from_store(array) if _is_stored(array) else _from_memory(array, name)
    if array.dtype.kind not in "iufc":
        kinds = {"b": "booleans", "U": "text", "S": "text", "T": "text", "O": "Python objects"}
        held = kinds.get(array.dtype.kind, f"values of type {array.dtype}")
        raise TypeError(f"{name} must be an array of real or complex numbers, but it holds {held}")
    if np.isnan(array.shape).any():
        raise ValueError(f"{name} has an unknown shape: call its compute_chunk_sizes() first")
    if 0 in array.shape:
        raise ValueError(f"{name} is empty: its shape is {array.shape}")
    return array


def _from_memory(array: Any, name: str) -> Any:
    try:
        return np.asarray(array)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from error


def _from_store(store: Any) -> Any:
    import dask.array as da

    if 0 in store.shape or not store.shape:
        return np.empty(store.shape, store.dtype)
    chunks = store.chunks or (1,) * (len(store.shape) - 2) + ("auto",) * min(len(store.shape), 2)
    meta = np.empty((0,) * len(store.shape), store.dtype)
    return da.from_array(store, chunks=chunks, name=False, meta=meta)


class _Borrowed:
    """Keeps dask from copying an array, which for a memory map would read the whole file."""

    def __init__(self, array: Any, chunks: tuple[Any, ...]) -> None:
        self._array, self.chunks = array, chunks
        self.shape, self.dtype, self.ndim = array.shape, array.dtype, array.ndim

    def __getitem__(self, key: Any) -> Any:
        return self._array[key]


def as_lazy(image: Any, spatial: tuple[int, ...]) -> Any:
    """A dask array of the image. One in memory is cut into planes, and large planes into blocks."""
    array = unwrap(image)
    if is_lazy(array):
        return array
    chunks = tuple(2048 if axis in spatial else 1 for axis in range(array.ndim))
    return _from_store(_Borrowed(array, chunks))


def rewrap(image: Any, result: Any) -> Any:
    """`result`, with the coordinates and attributes or the mask of `image`."""
    if _is_xarray(image):
        labelled = image.copy(deep=False, data=result)
        # The source's on-disk type and packing would round the result when it is saved.
        labelled.encoding = {
            key: value
            for key, value in image.encoding.items()
            if key not in ("dtype", "scale_factor", "add_offset", "rasterio_dtype")
        }
        return labelled
    if isinstance(image, np.ma.MaskedArray):
        mask, fill = np.ma.getmaskarray(image).copy(), np.real(image.fill_value)
        return np.ma.MaskedArray(np.ma.getdata(result), mask, fill_value=fill)
    return result
