"""The list of a CZI file's tiles ("subblocks"), as Zeiss's specification ZISRAW lays it out.

Zeiss's library paints black wherever it finds no tile, and counts every axis from 0. Only this
list tells which planes a scene has, and which of their pixels were recorded.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from ..damage import damaged
from ..limits import check_complete

#: A segment's kind, and the bytes that are allocated and used after this header.
_SEGMENT = struct.Struct("<16sqq")
#: The number of this file in a set, and where the directory, the XML and the attachments' list are.
_FILE = struct.Struct("<48xiqq4xq")
_COUNT = struct.Struct("<i124x")
#: The type of the pixels, their place, their file, their compression, and the number of axes.
_ENTRY = struct.Struct("<2xiqii6xi")
#: The name, the start, the size, and the size as it is stored.
_AXIS = struct.Struct("<4sii4xi")
#: By number: the library's name for it, and NumPy's.
PIXEL_TYPES = {
    **{0: ("Gray8", "u1"), 1: ("Gray16", "u2"), 2: ("Gray32Float", "f4")},
    **{3: ("Bgr24", "u1"), 4: ("Bgr48", "u2"), 8: ("Bgr96Float", "f4")},
}
#: None, JPEG XR, and two kinds of zstd.
_COMPRESSIONS = (0, 4, 5, 6)


@dataclass(frozen=True, slots=True)
class Tile:
    scene: int | None
    #: Its index along each axis other than the scene, the mosaic, Y and X.
    plane: dict[str, int]
    #: Top, left, bottom and right, in pixels of the full resolution.
    edges: tuple[int, int, int, int]
    pixel_type: int
    #: Whether it belongs to a smaller copy for viewing.
    is_reduced: bool
    position: int


def tiles_in(path: Path) -> list[Tile]:
    size = path.stat().st_size
    with path.open("rb") as file:
        _enter(file, size, 0, b"ZISRAWFILE")
        part, directory, xml, attachments = _FILE.unpack(file.read(_FILE.size))
        if part:
            raise ValueError(_SPLIT)
        for position, kind in (xml, b"ZISRAWMETADATA"), (attachments, b"ZISRAWATTDIR"):
            if position:
                _enter(file, size, position, kind)
        _enter(file, size, directory, b"ZISRAWDIRECTORY")
        tiles = list(_listed(file))
        if tiles:
            _enter(file, size, max(tile.position for tile in tiles), b"ZISRAWSUBBLOCK")
    return tiles


_SPLIT = "it is one of a set of CZI files, which is not supported: save the set as one file in ZEN"


def _enter(file: BinaryIO, size: int, position: int, kind: bytes) -> None:
    """Go to the contents of a segment, which must be whole."""
    check_complete(position + _SEGMENT.size, size)
    file.seek(max(position, 0))
    found, allocated, used = _SEGMENT.unpack(file.read(_SEGMENT.size))
    if found.rstrip(b"\0") != kind:
        raise damaged(f"its segment {kind.decode()} is missing")
    check_complete(position + _SEGMENT.size + (used or allocated), size)


def _listed(file: BinaryIO) -> Iterator[Tile]:
    for _ in range(*_COUNT.unpack(file.read(_COUNT.size))):
        pixel_type, position, part, compression, count = _ENTRY.unpack(file.read(_ENTRY.size))
        listed = (_AXIS.unpack(file.read(_AXIS.size)) for _ in range(count))
        axes = {name.rstrip(b"\0").decode("latin-1"): numbers for name, *numbers in listed}
        (top, height, rows), (left, width, columns) = axes.pop("Y"), axes.pop("X")
        axes.pop("M", None)
        if part:
            raise ValueError(_SPLIT)
        unread = {
            f"pixels of type {pixel_type}": pixel_type not in PIXEL_TYPES,
            f"a compression of type {compression}": compression not in _COMPRESSIONS,
            "tiles of several planes each": any(size > 1 for _, size, _ in axes.values()),
            "tiles that are finer than its pixels": rows > height or columns > width,
        }
        if any(unread.values()):
            cause = next(words for words, is_so in unread.items() if is_so)
            raise ValueError(
                f"it has {cause}, which cannot be read: export it from ZEN as OME-TIFF"
            )
        plane = {name: start for name, (start, _, _) in axes.items()}
        edges = top, left, top + height, left + width
        is_reduced = (rows, columns) != (height, width)
        yield Tile(plane.pop("S", None), plane, edges, pixel_type, is_reduced, position)
