"""What SNAP's DIMAP document says of each band."""

from typing import NamedTuple
from xml.etree.ElementTree import Element

from ...stacks.packing import Packing


class Band(NamedTuple):
    name: str
    unit: str | None
    packing: Packing
    #: Whether the unpacked numbers are logarithms to base 10.
    is_logarithmic: bool
    #: That of its ENVI header. None for a band in a GeoTIFF, or one that SNAP computes.
    link: str | None


def bands_of(root: Element) -> list[Band]:
    links = {
        file.findtext("BAND_INDEX"): link.get("href")
        for file in root.iter("Data_File")
        if (link := file.find("DATA_FILE_PATH")) is not None
    }
    infos = sorted(
        root.iter("Spectral_Band_Info"), key=lambda info: int(info.findtext("BAND_INDEX", "0"))
    )
    return [_band(info, links.get(info.findtext("BAND_INDEX"))) for info in infos]


def _band(info: Element, link: str | None) -> Band:
    def is_set(name: str) -> bool:
        return info.findtext(name, "").strip().lower() == "true"

    scale, offset = (
        float(info.findtext("SCALING_FACTOR", "1")),
        float(info.findtext("SCALING_OFFSET", "0")),
    )
    fill = float(info.findtext("NO_DATA_VALUE", "0")) if is_set("NO_DATA_VALUE_USED") else None
    packing = Packing("float32", scale, offset, fill)
    return Band(
        info.findtext("BAND_NAME", ""),
        info.findtext("PHYSICAL_UNIT"),
        packing,
        is_set("LOG10_SCALED"),
        link,
    )
