"""The images that a run takes from a file: its only one, a chosen one, or all of them."""

from argparse import Namespace
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from .._notes import collected, note
from ..files.arrays.plates import fields_of
from ..files.choosing import reader_of
from ..files.header import Image, Series, SeveralImages
from ..files.naming import distinct_names
from ..files.reading import read
from ..files.recognising import is_zarr
from ..files.stacking import images_in, read_stack

#: The word for `--series` that takes every image of a file.
ALL = "all"


@dataclass(frozen=True)
class Input:
    """One image, which gets one line of a run's report."""

    path: Path
    series: Series = None
    #: What tells it from the others of its file, if the run takes several. It suits a file's name.
    name: str = ""
    #: In a plate, the path of its field.
    field: str = ""

    def __str__(self) -> str:
        return self.called(str(self.path))

    @property
    def title(self) -> str:
        """Without its folder."""
        return self.called(self.path.absolute().name)

    def called(self, file: str) -> str:
        return f"{file} ({self.label})" if self.label else file

    @property
    def label(self) -> str:
        """Which image of its file it is, for people."""
        if self.field or (self.name and not self.name.isdecimal()):
            return self.field or self.name
        return "" if self.series is None else f"series {self.series}"

    def opened(self, options: Namespace) -> Image:
        return as_told(_read(self.path / self.field, self.series), options)


def as_told(image: Image, options: Namespace) -> Image:
    """With the axes and the nodata value that the options give."""
    header = image.header
    if options.axes is not None:
        header = header.renamed(options.axes)
    if options.nodata is not None:
        header = replace(header, nodata=options.nodata)
    return replace(image, header=header)


def is_folder(path: Path) -> bool:
    """Zarr's and PolSARpro's folders are single images."""
    return path.is_dir() and not reader_of(path) and path.suffix.lower() != ".zarr"


def _read(path: Path, series: Series) -> Image:
    if path.is_dir() and is_zarr(path):
        fields_of(path)  # which refuses a damaged plate
    return read_stack(images_in(path), series) if is_folder(path) else read(path, series)


def fields_in(path: Path) -> list[Input]:
    """There are none if it is no plate. One that is damaged is reported when it is opened."""
    with suppress(OSError, ValueError):
        fields = fields_of(path) if path.is_dir() and is_zarr(path) else []
        names = distinct_names(fields)
        return [Input(path, None, *pair) for pair in zip(names, fields, strict=True)]
    return []


def scenes_of(path: Path, series: Series) -> list[Input]:
    """A plate gives all its fields, unless one is chosen."""
    fields = fields_in(path)
    if fields and series in (None, ALL):
        return fields
    if chosen := [one for one in fields if one.field == series]:
        return [replace(chosen[0], name="")]
    if series != ALL:
        return [Input(path, series)]
    names = _names_in(path)
    if ALL in names:
        note(f"{path} has an image named '{ALL}', so only that one is processed")
        return [Input(path, ALL)]
    return [Input(path, k, name) for k, name in enumerate(distinct_names(names))] or [Input(path)]


def _names_in(path: Path) -> list[str]:
    """Those of several images. A file's notes, or its failure, are reported when its turn comes."""
    with collected(), suppress(OSError, ValueError, ImportError):
        reader = reader_of(path)
        try:
            if reader is None or reader.has_series:
                _read(path, None)
        except SeveralImages as error:
            return list(error.names)
    return []
