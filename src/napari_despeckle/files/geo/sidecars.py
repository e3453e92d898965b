"""The files beside a raster that GDAL reads with it."""

from pathlib import Path

#: After the raster's whole name, and in place of its suffix.
_ADDED, _WORLD = (".aux.xml", ".msk", ".ovr", ".msk.ovr"), (".tfw", ".tifw", ".tiffw", ".wld")
SUFFIXES = (*_ADDED, *_WORLD, ".hdr", ".prj", ".companion.ome")


def sidecars_of(path: Path) -> list[Path]:
    names = [path.name + suffix for suffix in _ADDED] + [
        path.stem + suffix for suffix in _WORLD
    ] * (path.suffix.lower() in (".tif", ".tiff"))
    spellings = (
        spelt for name in names for spelt in (name, path.stem + name[len(path.stem) :].upper())
    )
    return [beside for name in spellings if (beside := path.with_name(name)).is_file()]


def envi_header_of(path: Path) -> Path | None:
    for header in (
        path.with_suffix(".hdr"),
        path.with_name(f"{path.name}.hdr"),
        path.with_suffix(".HDR"),
    ):
        if header != path and header.is_file():
            with header.open("rb") as file:
                if file.read(4) == b"ENVI":
                    return header
    return None
