"""PolSARpro's folders: a file for each element of a matrix, and `config.txt`."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import dask.array as da
import numpy as np

from ..._types import Array, Progress, Region
from ..geo.sidecars import envi_header_of
from ..header import Header, Image, Layout
from ..raw import Raw
from ..reading import read as read_file
from .matrices import CONFIG, VALID_PIXELS, element_of, elements_among, files_of
from .native import POLSARPRO

_STORED = np.dtype("<f4")
#: In an ENVI header, GDAL may put the path at which the file was made. Our signature replaces it.
_DESCRIPTION = re.compile(rb"^description = \{\s*.*\}\s*", re.MULTILINE)
_SIGNATURE = b"description = {Written by napari-despeckle}"


def _config_of(folder: Path) -> dict[str, str]:
    """Names and values take turns, between lines of dashes."""
    path = folder / CONFIG
    text = path.read_text("utf-8-sig", errors="replace") if path.is_file() else ""
    words = [line.strip() for line in text.splitlines() if line.strip("- \t")]
    return dict(zip(words[::2], words[1::2], strict=False))


def _plane(path: Path, config: dict[str, str]) -> Image:
    sides = [config.get(name, "") for name in ("Nrow", "Ncol")]
    shape = tuple(map(int, sides)) if all(map(str.isdecimal, sides)) else None
    if path.suffix.lower() != ".bin" or envi_header_of(path):
        try:
            image = read_file(path)
        except ValueError as error:
            raise ValueError(f"{path.name}: {error}") from None
    elif shape is None:
        raise ValueError(f"nothing gives the size of {path.name}: {CONFIG} needs Nrow and Ncol")
    elif (size := path.stat().st_size) != math.prod(shape) * _STORED.itemsize:
        raise ValueError(
            f"{path.name} has {size:,} bytes, but the {shape[0]} x {shape[1]} pixels of {CONFIG} "
            f"take {math.prod(shape) * _STORED.itemsize:,}"
        )
    else:
        image = Image(
            Raw(path, 0, shape, _STORED).checked().lazily("YX"), Header("YX"), frozenset({path})
        )
    if image.data.ndim != 2 or image.data.shape != (shape or image.data.shape):
        raise ValueError(
            f"{path.name} has the shape {image.data.shape}, which does not fit {CONFIG}"
        )
    return image


def header_for(names: list[str]) -> Header:
    """For the elements of a matrix that no file holds, so that they can be saved as a folder."""
    return Header("SYX", channels=names, roles=names, native={POLSARPRO: {}})


def read(path: Path) -> Image:
    """The size of the matrix follows from the files, since `PolarType` is often wrong."""
    files, config = files_of(path), _config_of(path)
    elements_among(list(files))
    planes = [_plane(file, config) for file in files.values()]
    if len({plane.data.shape for plane in planes}) > 1:
        raise ValueError("the files of its matrix elements differ in size")
    first = planes[0].header
    header = replace(
        first,
        axes="SYX",
        channels=list(files),
        geo={
            name: part for name, part in first.geo.items() if name in ("crs", "transform", "gcps")
        },
        native={POLSARPRO: config},
    )
    sources = frozenset({path}).union(*(plane.files for plane in planes))
    return Image(da.stack([plane.data for plane in planes]), header, sources)


@dataclass(frozen=True)
class _Folder:
    planes: list[Raw]
    is_shared = False

    def __setitem__(self, box: Region, pixels: Array) -> None:
        for raw, plane in zip(self.planes[box[0]], pixels, strict=True):
            raw[box[1:]] = plane

    def finish(self, _: Progress) -> None:
        """There is nothing left to do."""


def create(path: Path, layout: Layout) -> _Folder:
    """Each file gets an ENVI header, which holds its place on the map."""
    import rasterio

    from ..geo.checking import writing
    from ..geo.placing import place

    header, (_, rows, columns) = layout.header, layout.shape
    if layout.dtype != _STORED:
        raise ValueError(f"PolSARpro's files hold float32, not {layout.dtype}")
    path.mkdir()
    kind = "full" if any(name[1:] == "33" for name in header.channels) else "pp1"
    config = {"Nrow": "", "Ncol": "", "PolarCase": "monostatic", "PolarType": kind}
    config |= (POLSARPRO.of(header.native) or {}) | {"Nrow": str(rows), "Ncol": str(columns)}
    (path / CONFIG).write_text(
        "---------\n".join(f"{k}\n{v}\n" for k, v in config.items()), "utf-8"
    )
    profile = {"width": columns, "height": rows, "count": 1, "dtype": "float32", "suffix": "ADD"}
    planes = []
    for name in header.channels:
        file = path / f"{name}.bin"
        with (
            writing(path, GDAL_PAM_ENABLED=False),
            rasterio.open(file, "w", "ENVI", nodata=header.marked_nodata, **profile) as raster,
        ):
            place(
                raster, {k: v for k, v in header.geo.items() if k in ("crs", "transform", "gcps")}
            )
            raster.set_band_description(1, file.name)  # as PolSARpro does. SNAP goes by it.
        _sign(path / f"{name}.bin.hdr")
        planes.append(Raw(file, 0, (rows, columns), _STORED).reserved())
    return _Folder(planes)


def _sign(header: Path) -> None:
    header.write_bytes(_DESCRIPTION.sub(b"", header.read_bytes()) + _SIGNATURE + b"\n")


def strays_in(folder: Path) -> Iterator[Path]:
    """Each plane that we wrote has our signature in its header."""
    ours = set()
    for header in folder.glob("*.bin.hdr"):
        band = header.name.removesuffix(".bin.hdr")
        if band in (element_of(band), VALID_PIXELS) and _SIGNATURE in header.read_bytes():
            ours |= {header.name, f"{band}.bin", CONFIG}
    if not ours:
        return iter([folder])
    return (entry for entry in folder.iterdir() if entry.name not in ours or entry.is_dir())
