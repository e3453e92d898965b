"""A file is read by what it holds, and written as its name says."""

from collections.abc import Callable
from pathlib import Path

from . import npy, pictures, tiff_reader, tiff_writer, zarr_reader, zarr_writer
from .header import Image, Layout, Target

WRITERS: dict[str, Callable[[Path, Layout], Target]] = {
    ".tif": tiff_writer.create,
    ".tiff": tiff_writer.create,
    ".btf": tiff_writer.create,
    ".zarr": zarr_writer.create,
    ".npy": npy.create,
    ".png": pictures.create,
    ".jpg": pictures.create,
    ".jpeg": pictures.create,
}
_BY_MAGIC = {b"\x93NUMPY": npy.read, b"\x89PNG": pictures.read_png, b"\xff\xd8": pictures.read_jpeg}


def read(path: str | Path, series: int | None = None) -> Image:
    """Raises OSError or ValueError, whose message does not repeat the path."""
    try:
        return _read(Path(path).absolute(), series)
    except (OSError, ValueError):
        raise
    except Exception as error:  # each library has its own, and damage can trip any line of it
        raise ValueError(f"it is truncated or damaged: {error or type(error).__name__}") from error


def _read(path: Path, series: int | None) -> Image:
    if series and (path.is_dir() or path.suffix.lower() not in (".tif", ".tiff", ".btf")):
        raise ValueError("only TIFF files hold several images for --series")
    if path.is_dir():
        if not zarr_reader.is_zarr(path):
            raise ValueError("it is a folder with no Zarr metadata")
        return zarr_reader.read(path)
    with path.open("rb") as file:
        start = file.read(8)
    if start.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
        return tiff_reader.read(path, series)
    for magic, reader in _BY_MAGIC.items():
        if start.startswith(magic):
            return reader(path)
    raise ValueError("it is not a TIFF, Zarr, NPY, PNG or JPEG image" if start else "it is empty")


def suffix_of(path: Path) -> str:
    """The suffix of an output, in lower case."""
    if path.suffix.lower() not in WRITERS:
        raise ValueError(f"the name of the output, {path.name!r}, must end in {', '.join(WRITERS)}")
    return path.suffix.lower()
