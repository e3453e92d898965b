"""Several files as one image: the slices of a DICOM series, or planes along a new first axis."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import dask.array as da
import numpy as np

from .._notes import note
from .bands.file_names import FileName
from .choosing import reader_of
from .declaration import Reader, loaded
from .decoding import holed
from .geo import sidecars
from .header import Image, Series
from .lattice import Union, misfits
from .reading import damage_explained, described, read


class Mismatch(ValueError):
    """The files differ too much to be stacked."""


def in_order(path: Path) -> list[tuple[int, str]]:
    """With frame 2 before frame 10."""
    parts = re.split(r"(\d+)", str(path))
    return [(int(part), "") if part.isdecimal() else (-1, part) for part in parts]


def images_in(folder: Path) -> list[Path]:
    names = (one for one in folder.iterdir() if not one.name.startswith("."))
    own = (one for one in names if not one.name.lower().endswith(sidecars.SUFFIXES))
    return sorted(filter(reader_of, own), key=in_order)


def _reader_of_slices(paths: Sequence[Path]) -> Reader | None:
    """If the files are the slices of a volume, in a format that stores volumes so."""
    paths = [path for path in paths if path.name != "DICOMDIR"]
    reader = reader_of(paths[0]) if paths else None
    if not (reader and reader.slices and all(reader_of(path) is reader for path in paths)):
        return None
    with damage_explained():
        return reader if loaded(reader.slices).are_slices(paths) else None


def are_slices(paths: Sequence[Path]) -> bool:
    return _reader_of_slices(paths) is not None


def read_stack(paths: Sequence[Path], series: Series = None) -> Image:
    """The first file's header serves all. Raises OSError or ValueError."""
    paths = [path.absolute() for path in paths]
    if (reader := _reader_of_slices(paths)) and reader.slices:
        with damage_explained():
            volume = loaded(reader.slices).read_series(paths, series)
        return described(volume, reader, paths[0], series)
    images = [read(path, series) for path in paths]
    return _dated(_stacked(images, paths), paths)


def _dated(stack: Image, paths: Sequence[Path]) -> Image:
    """Maps whose names each hold another date are stacked along time."""
    header, names = stack.header, map(FileName.of, paths)
    dates = [name.taken[0].isoformat() for name in names if name.taken]
    if not header.is_located or "T" in header.axes or len(set(dates)) < len(paths):
        return stack
    return replace(stack, header=replace(header, axes=f"T{header.axes[1:]}", dates=dates))


def _stacked(images: Sequence[Image], paths: Sequence[Path]) -> Image:
    first, *others = images
    if not misfits(images) and not (union := Union.of(images)).is_filled_by_each:
        return _on_one_lattice(images, union)
    for path, image in zip(paths[1:], others, strict=True):
        if image.data.shape != first.data.shape:
            shapes = f"{image.data.shape}, and {paths[0].name} {first.data.shape}"
            raise Mismatch(f"the files do not form a stack: {path.name} has the shape {shapes}")
    places = {repr((one.header.geo.get("transform"), one.header.scale)) for one in images}
    if len(places) > 1:
        note(
            "the files differ in position or pixel size, so the stack uses those of "
            f"{paths[0].name}"
        )
    header = first.header.recalibrated(axes=f"Q{first.header.axes}", packing=None)
    planes = [image.data for image in images]
    if len({(repr(one.header.nodata), one.header.has_mask) for one in images}) > 1:
        planes = [holed(image.data, image.header.marked_nodata) for image in images]
        header = replace(header, nodata=np.nan, has_mask=False)
    return Image(da.stack(planes), header, frozenset().union(*(one.files for one in images)))


def _on_one_lattice(images: Sequence[Image], union: Union) -> Image:
    """Each lies where it does on the map, with holes around it."""
    first = images[0].header
    header = first.recalibrated(axes=f"Q{first.axes}", geo=union.geo_from(first), packing=None)
    data = union.stacked([holed(image.data, image.header.marked_nodata) for image in images])
    files = frozenset().union(*(image.files for image in images))
    return Image(data, replace(header, nodata=np.nan, has_mask=False), files)
