"""A Sentinel-1 product: a SAFE folder, or its zip, with a GeoTIFF for each polarisation."""

import re
import threading
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Any

import dask.array as da
import numpy as np
import rasterio
import tifffile
from rasterio.windows import Window

from ..._notes import note
from ..._types import Array
from ..guards import parsed
from ..header import Header, Image, Series, chosen
from ..limits import check_size
from ..raw import lazily
from ..recognising import SAFE_MANIFEST
from .native import GDAL
from .opening import environment
from .placing import geo_of

#: By the product specification: mission, swath, kind, polarisation, times and orbit, and number.
_MEASUREMENT = re.compile(r"s1[a-z]-(\w+)-\w+-([hv]{2})-(?:.*-)?(\d+)(?:-cog)?\.tiff?")
#: Nothing beside a measurement belongs to it, so GDAL is not to look for sidecars.
_ALONE = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR"}
#: In bytes.
_LARGEST_MANIFEST = 2**26


@dataclass(frozen=True)
class _Measurement:
    #: A `Path` or a `zipfile.Path`, and the same as GDAL spells it.
    file: Any
    address: str
    #: The swath, or in wave mode the vignette.
    scene: str
    polarisation: str


class _Pixels:
    """The file stays open, for GDAL then remembers where to resume in a zip's compressed stream."""

    def __init__(self, address: str, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
        self._address, self.shape, self.dtype = address, shape, dtype
        self._file: Any = None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return _Pixels, (self._address, self.shape, self.dtype)

    def __getitem__(self, key: tuple[Any, ...]) -> Array:
        parts = [slice(k, k + 1) if isinstance(k, int) else k for k in key]
        rows, columns = (range(size)[part] for size, part in zip(self.shape, parts, strict=True))
        pixels = np.empty((len(rows), len(columns)), self.dtype)
        if pixels.size:
            window = Window.from_slices((rows[0], rows[-1] + 1), (columns[0], columns[-1] + 1))
            with self._lock, environment(**_ALONE):
                self._file = self._file or rasterio.open(self._address, driver="GTiff")
                pixels[:] = self._file.read(1, window=window)[:: rows.step, :: columns.step]
        return np.asarray(pixels[tuple(0 if isinstance(k, int) else slice(None) for k in key)])


def read(path: Path, series: Series) -> Image:
    """The swaths of an SLC product are separate images."""
    path = path.parent if path.name == SAFE_MANIFEST else path
    with ExitStack() as stack:
        if path.is_dir():
            found = _measurements(path, str(path))
        else:
            found = _measurements(*_product_in(stack.enter_context(zipfile.ZipFile(path)), path))
        scenes = sorted({one.scene for one in found})
        scene = scenes[chosen(scenes, series.upper() if isinstance(series, str) else series)]
        bands = [one for one in found if one.scene == scene]
        bands.sort(key=lambda one: one.polarisation not in ("VV", "HH"))
        planes, places = zip(*(_opened(one, path) for one in bands), strict=True)
    names = [one.polarisation for one in bands]
    if len({plane.shape for plane in planes}) > 1 or len(set(names)) < len(names):
        raise ValueError(f"its measurements ({', '.join(names)}) are not the bands of one image")
    note(
        "its values are Sentinel-1's digital numbers, which are not calibrated. To get backscatter "
        "such as sigma nought, calibrate the product in SNAP first, and denoise SNAP's output"
    )
    described: list[Any] = [{"description": name, "unit": None, "tags": {}} for name in names]
    header = Header(
        "YX" if len(names) == 1 else "SYX",
        channels=names,
        nodata=0,
        geo=places[0] | {"bands": described},
        native={GDAL: {}},
    )
    return Image(planes[0] if len(names) == 1 else da.stack(planes), header, frozenset({path}))


def _product_in(archive: zipfile.ZipFile, path: Path) -> tuple[Any, str]:
    """Its folder, and GDAL's name for that."""
    names = map(PurePosixPath, archive.namelist())
    folders = [name.parent for name in names if name.name == SAFE_MANIFEST]
    if len(folders) > 1:
        raise ValueError(f"it holds {len(folders)} products: unpack it first")
    inner = "".join(f"{part}/" for part in folders[0].parts)
    return zipfile.Path(archive, inner), f"/vsizip/{path.as_posix()}/{inner}".rstrip("/")


def _measurements(product: Any, address: str) -> list[_Measurement]:
    folder, found = product / "measurement", []
    for file in folder.iterdir() if folder.exists() else ():
        if match := _MEASUREMENT.fullmatch(file.name.lower()):
            swath, polarisation, number = (part.upper() for part in match.groups())
            scene = f"{number}_{swath}" if swath.startswith("WV") else swath
            inner = f"{address}/measurement/{file.name}"
            found.append(_Measurement(file, inner, scene, polarisation))
    if not found:
        raise ValueError(
            "it is a SAFE product without Sentinel-1 images in its folder 'measurement': "
            "only GRD and SLC products are read"
        )
    if missing := _listed_in(product / SAFE_MANIFEST) - {one.file.name for one in found}:
        note(f"its manifest lists measurements that are missing: {', '.join(sorted(missing))}")
    return found


def _listed_in(manifest: Any) -> set[str]:
    with manifest.open("rb") as file:
        root = parsed(file.read(_LARGEST_MANIFEST))
    names = (PurePosixPath(link.get("href", "")).name for link in root.iter("fileLocation"))
    return {name for name in names if _MEASUREMENT.fullmatch(name.lower())}


def _opened(one: _Measurement, product: Path) -> tuple[Any, dict[str, Any]]:
    """Its lazy pixels, and its place."""
    if product.is_dir():
        size = one.file.stat().st_size
    else:
        size = _checked_size(product, one.file.at, product.stat().st_mtime_ns)
    with environment(**_ALONE), rasterio.open(one.address, driver="GTiff") as file:
        dtype, piece = np.dtype(file.dtypes[0].replace("_int16", "64")), file.block_shapes[0]
        check_size(file.shape, piece, dtype, [size])
        pixels, place = lazily(_Pixels(one.address, file.shape, dtype), piece, "YX"), geo_of(file)
    with one.file.open("rb") as stream, tifffile.TiffFile(stream, size=size) as tiff:
        page = tiff.pages.first
        end = max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True)))
    if end > size:
        raise ValueError(f"it is truncated: {one.file.name} has {size:,} bytes, and needs {end:,}")
    return pixels, place


@lru_cache(64)
def _checked_size(path: Path, member: str, _stamp: int) -> int:
    """GDAL ignores a zip's checksums, so each member is read once to its end."""
    with zipfile.ZipFile(path) as archive, archive.open(member) as stream:
        return sum(map(len, iter(lambda: stream.read(2**22), b"")))


def strays_in(folder: Path) -> Iterator[Path]:
    """We never write one."""
    return iter([folder])
