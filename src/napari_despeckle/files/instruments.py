"""What a file's format, axes and georeferencing say of the instrument that made it."""

from ..noise.instruments import Instrument
from .header import Image

_MICROSCOPIC_UNITS = ("micrometer", "nanometer", "angstrom", "picometer")


def instrument_of(image: Image, usual: Instrument) -> Instrument:
    """`usual` is that of its format."""
    header = image.header
    if header.is_located or image.data.dtype.kind == "c":
        return Instrument.RADAR
    for suggested in header.instrument, usual:
        if suggested is not Instrument.UNKNOWN:
            return suggested
    is_detector = header.units.get("X") in _MICROSCOPIC_UNITS or "Z" in header.axes
    return Instrument.DETECTOR if is_detector else Instrument.UNKNOWN
