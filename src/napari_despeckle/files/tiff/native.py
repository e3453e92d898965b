"""What is kept of a TIFF, and the dialect in which an image is written."""

from typing import Any, NamedTuple, TypedDict

from ..bands.native import was_polsarpro
from ..geo.native import GDAL
from ..header import Header
from ..native import Key


class Tiff(TypedDict):
    resolution: list[Any] | None
    resolutionunit: int
    description: str | None
    #: As [code, type, count, value].
    tags: list[Any]


class Ome(NamedTuple):
    xml: str
    #: Of the image among those of the XML.
    image: int


TIFF: Key[Tiff] = Key("tiff", outlasts_renaming=True)
#: Its metadata as tifffile names them, and the "colormap".
IMAGEJ: Key[dict[str, Any]] = Key("imagej", outlasts_renaming=True)
OME: Key[Ome] = Key("ome")


def was_imagej(header: Header) -> bool:
    return IMAGEJ in header.native


def needs_geotiff(header: Header) -> bool:
    """GDAL has one axis besides rows and columns."""
    if len(header.axes) > 3 or OME in header.native or was_imagej(header):
        return False
    was_raster = GDAL in header.native or was_polsarpro(header)
    return was_raster or header.is_located or bool(header.geo.get("bands"))


def needs_ome(header: Header) -> bool:
    """Plain TIFF has no place for channel names, or for a calibration from another format."""
    if OME in header.native:
        return True
    is_foreign = TIFF not in header.native or ("Z" in header.scale and "Z" in header.axes)
    return not was_imagej(header) and is_foreign and bool(header.scale or header.channels)
