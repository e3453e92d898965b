"""What is kept of Zarr, HDF5 and NetCDF, and which of them an image needs."""

from pathlib import Path
from typing import Any, NamedTuple, TypedDict

from ..header import Header
from ..native import Key
from ..parts import Part
from .zarr_ngff import Multiscale


class Zarr(TypedDict, total=False):
    attributes: dict[str, Any]
    names: Any


class Ngff(TypedDict, total=False):
    #: The image's folder, from which its label images are copied.
    path: Path
    multiscale: Multiscale
    omero: dict[str, Any] | None
    attributes: dict[str, Any]
    #: If it is sharded: their sides, by the letter of each axis.
    chunks: dict[str, int]
    shards: dict[str, int]


class Hdf5(TypedDict, total=False):
    name: str
    #: Those of the dataset, and of the file.
    attributes: dict[str, Any]
    root: dict[str, Any]
    is_compressed: bool


class Template(NamedTuple):
    """All of an xarray dataset that goes with one variable, but its pixels."""

    name: str
    dims: tuple[str, ...]
    attributes: dict[str, Any]
    #: Its coordinates, the variables that are no images, and the global attributes.
    others: Any
    is_compressed: bool = False
    #: Opens the whole dataset, with its numbers as they are stored.
    reopen: Any = None
    #: The names of the other images that are written into the same dataset.
    companions: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"Template({self.name!r}, {self.dims!r})"


ZARR: Key[Zarr] = Key("zarr")
ZARR_FORMAT: Key[int] = Key("zarr_format", outlasts_renaming=True, outlasts_recalibration=True)
NGFF: Key[Ngff] = Key("ngff", outlasts_renaming=True)
HDF5: Key[Hdf5] = Key("hdf5", outlasts_renaming=True)
XARRAY: Key[Template] = Key("xarray", outlasts_renaming=True)


def variable_of(header: Header) -> str:
    """The name of the variable or the HDF5 dataset that it was read from, if that is its own."""
    template, dataset = XARRAY.of(header.native), HDF5.of(header.native) or {}
    name = template.name if template else dataset.get("name", "").rpartition("/")[2]
    return "" if name == "image" else name


def was_ome_zarr(header: Header) -> bool:
    return NGFF in header.native


def labels_held(header: Header) -> set[Part]:
    """They would no longer lie on an image that has been moved or rescaled."""
    return {Part.LABELS} if was_ome_zarr(header) else set()


def needs_netcdf(header: Header) -> bool:
    """Plain HDF5 has no convention for coordinates or for a map."""
    return XARRAY in header.native or header.is_located
