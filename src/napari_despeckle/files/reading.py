"""Reading a file of any format."""

import glob
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from .choosing import read_suffixes, reader_of
from .damage import damaged
from .declaration import Reader
from .formats import BIOIO
from .geo.sidecars import envi_header_of
from .header import Image, Series
from .instruments import instrument_of
from .recognising import start_of


def read(path: str | Path, series: Series = None) -> Image:
    """Raises OSError or ValueError, whose message does not repeat the path."""
    path = Path(path).absolute()
    if path.suffix.lower() == ".hdr":
        beside = sorted(path.parent.glob(f"{glob.escape(path.stem)}*"))
        path = next((one for one in beside if envi_header_of(one) == path and reader_of(one)), path)
    with damage_explained():
        reader = reader_of(path) or _last_resort(path)
        image = reader.read(path, series)
    return described(image, reader, path, series)


@contextmanager
def damage_explained() -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, ImportError):
        raise
    except Exception as error:  # each library has its own, and damage can trip any line of it
        raise damaged(error) from error


def described(image: Image, reader: Reader, path: Path, series: Series) -> Image:
    """With what no format's reader fills in."""
    header = replace(image.header, instrument=instrument_of(image, reader.instrument))
    return replace(image, header=header, files=image.files or frozenset({path}), part=series)


def _last_resort(path: Path) -> Reader:
    if path.is_dir():
        raise ValueError("it is a folder with no Zarr metadata")
    if not start_of(path):
        raise ValueError("it is empty")
    if path.name.lower().endswith(read_suffixes()):
        raise ValueError("it is not a TIFF, Zarr or any other supported image")
    return BIOIO
