"""The tests for formats that no single mark gives away."""

import re
import zipfile
import zlib
from pathlib import Path

from .bands.matrices import files_of
from .geo.envi import holds_pixels

#: The size of the second header, in each version of BMP.
_BMP_HEADERS = (12, 40, 52, 56, 108, 124)
#: A header of NIfTI-1 or Analyze starts with its own size, in either byte order.
_PAIR_STARTS = ((348).to_bytes(4, "little"), (348).to_bytes(4, "big"))
_LIF_HEADER = "<LMSDataContainerHeader".encode("utf-16-le")
SAFE_MANIFEST = "manifest.safe"
#: What Finder and Explorer leave in any folder that they show.
LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")


def start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)


def is_zarr(path: Path, _: bytes = b"") -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zarray", ".zgroup"))


def is_polsarpro(path: Path, _: bytes) -> bool:
    return bool(files_of(path))


def is_safe(path: Path, _: bytes) -> bool:
    return (path / SAFE_MANIFEST).is_file()


def is_safe_file(path: Path, start: bytes) -> bool:
    """A download that broke off has lost its list of contents, and goes by its name."""
    if not (start.startswith(b"PK\3\4") and path.suffix.lower() == ".zip"):
        return path.name == SAFE_MANIFEST
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.rpartition("/")[2] == SAFE_MANIFEST for name in archive.namelist())
    except zipfile.BadZipFile:
        return bool(re.match("S1[A-Z]_", path.name))


def is_bmp(_: Path, start: bytes) -> bool:
    return start.startswith(b"BM") and int.from_bytes(start[14:18], "little") in _BMP_HEADERS


def is_envi(path: Path, _: bytes) -> bool:
    return holds_pixels(path)


def is_nifti(_: Path, start: bytes) -> bool:
    if start.startswith(b"\x1f\x8b"):
        try:
            start = zlib.decompressobj(31).decompress(start, 540)
        except zlib.error:
            return False
    return start.startswith(b"n+1\0", 344) or start.startswith(b"n+2\0", 4)


def is_nifti_pair(path: Path, _: bytes) -> bool:
    if path.suffix.lower() not in (".img", ".hdr"):
        return False
    header, pixels = path.with_suffix(".hdr"), path.with_suffix(".img")
    return header.is_file() and pixels.is_file() and start_of(header).startswith(_PAIR_STARTS)


def is_lif(_: Path, start: bytes) -> bool:
    return start.startswith(b"\x70\0\0\0") and _LIF_HEADER in start[:256]


def is_imaris(path: Path, start: bytes) -> bool:
    """Its layout tells it from other HDF5, under any name."""
    if not start.startswith(b"\x89HDF\r\n"):
        return False
    import h5py

    try:
        with h5py.File(path) as file:
            is_here = isinstance(file.get("DataSet", getlink=True), h5py.HardLink)
            group = file["DataSet"] if is_here else None
            return isinstance(group, h5py.Group) and "ResolutionLevel 0" in list(group)
    except (OSError, KeyError, RuntimeError):  # the reader of HDF5 says what is wrong
        return False
