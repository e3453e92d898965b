"""The names and the order that formats demand of an image's axes."""

from dataclasses import replace
from typing import NamedTuple

from .._notes import note
from .header import Header

_OME_ORDER = "TCZYX"


class Arrangement(NamedTuple):
    #: For each axis of the image, its letter in the file.
    axes: str
    #: The letters that come last in the file, in their order. Other axes stay ahead of them.
    last: str


def arranged(header: Header, arrangement: Arrangement) -> tuple[Header, tuple[int, ...]]:
    """The header of the file, and for each of its axes the image's."""
    axes, last = arrangement
    order = tuple(sorted(range(len(axes)), key=lambda axis: last.find(axes[axis])))
    return replace(header, axes="".join(axes[axis] for axis in order)), order


def as_they_are(header: Header) -> Arrangement:
    return Arrangement(header.axes, "")


def as_sections(header: Header) -> Arrangement:
    return Arrangement(header.axes, "TZYX")


def as_picture(header: Header) -> Arrangement:
    axes = header.axes
    return Arrangement(axes if "S" in axes else axes.replace("C", "S"), "YXS")


def as_bands(header: Header) -> Arrangement:
    return Arrangement("".join(letter if letter in "YX" else "S" for letter in header.axes), "SYX")


def as_nifti(header: Header) -> Arrangement:
    """nifti1.h: space, time, and then the values of a voxel."""
    axes = _with_channels(header.axes)
    for letter in (one for one in "ZT" if one not in axes):
        axes = letter.join(axes.rsplit("Q", 1))
    return Arrangement(axes, "CTZYX")


def as_tiff(header: Header) -> Arrangement:
    axes = header.axes
    if "S" not in axes and axes.endswith("C"):
        axes = axes[:-1] + "S"
    return _as_pages(axes)


def as_ome_tiff(header: Header) -> Arrangement:
    axes = as_tiff(header).axes
    has_named_samples = bool(header.channels) and "C" not in axes and not header.is_rgb
    return _as_pages(_named_for_ome(axes.replace("S", "C") if has_named_samples else axes, header))


def as_ome_zarr(header: Header) -> Arrangement:
    """Among its five axes, it has room for one that is neither time, channels nor space."""
    axes = _with_channels(header.axes)
    if len(header.custom_names) != 1 or len(axes) > len(_OME_ORDER):
        axes = _named_for_ome(axes, header)
    if "S" in axes:
        raise ValueError(f"OME-Zarr cannot hold the axes {header.axes}: use plain Zarr")
    return Arrangement(axes, "TCQZYX")


def _as_pages(axes: str) -> Arrangement:
    return Arrangement(axes, "YXS" if axes.endswith("S") else "SYX")


def _with_channels(axes: str) -> str:
    return axes if "C" in axes else axes.replace("S", "C")


def _named_for_ome(axes: str, header: Header) -> str:
    """Unknown axes take the names that OME has free."""
    free = [letter for letter in "ZTC" if letter not in axes][: axes.count("Q")]
    free.sort(key=_OME_ORDER.index)
    for letter in free:
        axes = axes.replace("Q", letter, 1)
    if "Q" in axes:
        raise ValueError(
            "OME formats, including any TIFF with a pixel size, hold five axes at most: use plain "
            "Zarr or HDF5"
        )
    for name, letter in zip(header.custom_names, free, strict=False):
        note(f"the output has no place for the axis {name!r}, which is stored as its {letter} axis")
    return axes
