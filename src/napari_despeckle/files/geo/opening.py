"""Opening a raster with GDAL, which would follow a file's links to any server or program."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from ..guards import local, parsed
from ..limits import check_complete, check_zipped
from .sidecars import envi_header_of, sidecars_of

warnings.filterwarnings("ignore", category=rasterio.errors.NotGeoreferencedWarning)

_SETTINGS = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_VRT_ENABLE_PYTHON": "NO",
    "PROJ_NETWORK": "OFF",
    "GDAL_CACHEMAX": 2**26,
    "GDAL_TIFF_INTERNAL_MASK": True,
}
_DRIVERS = {
    **dict.fromkeys((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), "GTiff"),
    **{b"\x89PNG": "PNG", b"\xff\xd8\xff": "JPEG", b"\0\0\0\x0cjP  ": "JP2OpenJPEG"},
}
_SERVICE = re.compile(rb"[<_]GDAL|<WM[ST]_|Capabilities|<TileMap|<Services|stac_version|https?://")
# The elements and attributes of a VRT that name another file.
_LINKS = ("sourcefilename", "sourcedataset", "dempath", "filename")


def environment(**more: Any) -> Any:
    return rasterio.Env(**_SETTINGS, **more)


@contextmanager
def opened(path: Path, driver: str, **options: Any) -> Iterator[Any]:
    """The file must have been `vetted`."""
    with environment(), rasterio.open(path, driver=driver, **options) as file:
        yield file


def driver_of(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(1024)
    if b"<VRTDataset" in start:  # as for GDAL, whatever comes before it
        return "VRT"
    if known := next((name for magic, name in _DRIVERS.items() if start.startswith(magic)), None):
        return known
    if start.startswith(b"BM") and path.suffix.lower() == ".bmp":
        return "BMP"
    # GDAL would take raw pixels for the description of a web service, if they began like one.
    if envi_header_of(path) and not _SERVICE.search(start):
        return "ENVI"
    raise ValueError(f"{path.name} is not a TIFF, ENVI, VRT, PNG or JPEG file")


def vetted(path: Path, above: tuple[Path, ...] = ()) -> set[Path]:
    """All files that GDAL will read for this one. It raises if any is no local raster."""
    if path.resolve() in above or len(above) > 16:
        raise ValueError(f"{path.name} points to itself")
    driver, files, above = driver_of(path), {path}, (*above, path.resolve())
    for sidecar in sidecars_of(path):
        files.add(sidecar)
        if sidecar.suffix.lower() in (".ovr", ".msk"):
            files |= vetted(sidecar, above)
        elif sidecar.suffix.lower() == ".xml":
            parsed(sidecar)
    for link in _links(path) if driver == "VRT" else ():
        files |= {link[0]} if link[1] else vetted(link[0], above)
    with opened(path, driver) as file:
        if driver == "VRT":
            _check_sources(path, file)
        if elsewhere := {k.upper(): v for k, v in file.tags(ns="OVERVIEWS").items()}.get(
            "OVERVIEW_FILE"
        ):
            files |= vetted(local(elsewhere.removeprefix(":::BASE:::"), path.parent), above)
        if driver == "ENVI":  # GDAL would fill what is missing with zeros
            size = file.count * file.height * file.width * np.dtype(file.dtypes[0]).itemsize
            described = file.tags(ns="ENVI")
            size += int(described.get("header_offset", 0))
            if described.get("file_compression", "0").strip() == "1":
                check_zipped(path, size)
            else:
                check_complete(size, path.stat().st_size)
            files.add(envi_header_of(path) or path)
    return files


def _check_sources(path: Path, file: Any) -> None:
    """GDAL reads as zeros whatever a VRT's source lacks."""
    itemsizes = iter(np.dtype(name.replace("_int16", "64")).itemsize for name in file.dtypes)
    for band in parsed(path).findall("VRTRasterBand"):
        itemsize = next(itemsizes, 1) // (2 if band.get("dataType") == "CInt16" else 1)
        if "raw" in band.get("subClass", "").lower():
            pixel = int(band.findtext("PixelOffset") or itemsize)
            line = int(band.findtext("LineOffset") or pixel * file.width)
            last = max(line, 0) * (file.height - 1) + max(pixel, 0) * (file.width - 1)
            needed = int(band.findtext("ImageOffset") or 0) + last + itemsize
            check_complete(needed, _source_of(band, path, "1").stat().st_size)
        for source in band.findall("*[SourceProperties]"):
            claimed, part = source.findall("SourceProperties")[0], _source_of(source, path, "0")
            with opened(part, driver_of(part)) as inner:
                sides = (("RasterYSize", inner.height), ("RasterXSize", inner.width))
            if any(int(claimed.get(name, 0)) > side for name, side in sides):
                raise ValueError(f"it is truncated: {part.name} is smaller than it says")


def _source_of(element: Any, path: Path, is_relative: str) -> Path:
    link = next(one for one in element if _bare(one.tag) == "sourcefilename")
    is_relative = {_bare(k): v for k, v in link.attrib.items()}.get("relativetovrt", is_relative)
    return local(link.text or "", path.parent if is_relative != "0" else Path.cwd())


def _links(path: Path) -> Iterator[tuple[Path, bool]]:
    """A VRT's sources, and whether each is raw. GDAL minds no case, and takes attributes too."""
    for parent in parsed(path).iter():
        for element in parent:
            attributes = {_bare(name): value for name, value in element.attrib.items()}
            name, text = _bare(element.tag), element.text or ""
            if "pixelfunctioncode" in (name, *attributes):
                raise ValueError(
                    "it holds program code, which is not run for safety: save its pixels as a "
                    "GeoTIFF, and open that"
                )
            if name in ("geoloctransformer", "rpctransformer", "openoptions") or set(
                attributes
            ) & set(_LINKS):
                raise ValueError(
                    f"its <{element.tag}> is not supported: convert it with gdal_translate"
                )
            if "/vsi" in text or ("://" in text and name != "mdi" and "[" not in text):
                local(text if "://" in text else "/vsi", path.parent)
            if name in _LINKS or (
                name == "argument" and "filename" in attributes.get("name", "").lower()
            ):
                is_raw = (
                    "raw"
                    in {_bare(k): v for k, v in parent.attrib.items()}.get("subclass", "").lower()
                )
                is_relative = attributes.get("relativetovrt", "1" if is_raw else "0") != "0"
                yield local(text, path.parent if is_relative else Path.cwd()), is_raw


def _bare(name: str) -> str:
    return name.rpartition("}")[2].lower()
