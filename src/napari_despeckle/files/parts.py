"""The parts of a header that a format may or may not hold."""

from enum import Enum

from .header import Header


class Part(Enum):
    """The value is its name in a note."""

    PLACE = "georeferencing"
    SIZE = "pixel size"
    ORIGIN = "position"
    ANATOMY = "place in the body"
    ROTATION = "rotation, shear or mirroring"
    NAMES = "channel names"
    NODATA = "nodata value"
    ORIENTATION = "orientation"
    WHITE_ZERO = "white zero"
    COORDINATES = "coordinates"
    LABELS = "label images"
    #: A scale and an offset. Where it is not held, physical values are written and nothing is lost.
    PACKING = "packing"


def parts_of(header: Header) -> list[Part]:
    """Those that an output could lose."""
    has = {
        Part.PLACE: header.is_located,
        Part.SIZE: any(step != 1 or axis in header.units for axis, step in header.scale.items()),
        Part.ORIGIN: any(header.origin.values()),
        Part.ANATOMY: header.anatomy is not None,
        Part.ROTATION: header.is_turned,
        Part.NAMES: bool(header.channels),
        Part.NODATA: header.marked_nodata is not None,
        Part.ORIENTATION: header.orientation != 1,
        Part.WHITE_ZERO: header.is_inverted,
        Part.COORDINATES: _has_other_coordinates(header),
        Part.LABELS: bool(header.labels),
    }
    return [part for part, is_there in has.items() if is_there]


def _has_other_coordinates(header: Header) -> bool:
    """Whether it has some that no pixel size, map or channel names stand for."""
    letters = set(header.scale)
    if "transform" in header.geo:
        letters |= {"Y", "X"}
    if header.channels:
        letters.add("C")
    named = zip(header.dimensions, header.axes, strict=False)
    described = {dimension for dimension, letter in named if letter in letters}
    return not all(described.issuperset(along) for along in header.coordinates)
