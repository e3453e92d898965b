"""What SNAP's DIMAP document says of each band."""

from typing import Any, NamedTuple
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
    #: Its `BAND_INDEX`.
    number: str | None
    #: An expression of band maths that is false in its holes, or nothing.
    valid_term: str
    #: The bits of each of its flags, if it is a band of flags.
    flags: dict[str, int]
    #: Its `IMAGE_TO_MODEL_TRANSFORM`.
    transform: str | None

    def values(self, stored: Any) -> Any:
        """Physical ones, with NaN for its nodata value."""
        unpacked = self.packing.unpacked(stored)
        return 10**unpacked if self.is_logarithmic else unpacked


def bands_of(root: Element) -> list[Band]:
    links = {
        file.findtext("BAND_INDEX"): link.get("href")
        for file in root.iter("Data_File")
        if (link := file.find("DATA_FILE_PATH")) is not None
    }
    infos = sorted(
        root.iter("Spectral_Band_Info"), key=lambda info: int(info.findtext("BAND_INDEX", "0"))
    )
    codings = {coding.get("name"): _flags(coding) for coding in root.iter("Flag_Coding")}
    return [
        _band(
            info,
            links.get(info.findtext("BAND_INDEX")),
            codings.get(info.findtext("FLAG_CODING_NAME", ""), {}),
        )
        for info in infos
    ]


def _flags(coding: Element) -> dict[str, int]:
    return {
        flag.findtext("Flag_Name", "").strip(): int(flag.findtext("Flag_Index", "0"))
        for flag in coding.iter("Flag")
    }


def _band(info: Element, link: str | None, flags: dict[str, int]) -> Band:
    def is_set(name: str) -> bool:
        return info.findtext(name, "").strip().lower() == "true"

    scale, offset = (
        float(info.findtext("SCALING_FACTOR", "1")),
        float(info.findtext("SCALING_OFFSET", "0")),
    )
    fill = float(info.findtext("NO_DATA_VALUE", "0")) if is_set("NO_DATA_VALUE_USED") else None
    packing = Packing(info.findtext("DATA_TYPE", "float32").strip(), scale, offset, fill)
    return Band(
        info.findtext("BAND_NAME", ""),
        info.findtext("PHYSICAL_UNIT"),
        packing,
        is_set("LOG10_SCALED"),
        link,
        info.findtext("BAND_INDEX"),
        info.findtext("VALID_MASK_TERM", "").strip(),
        flags,
        info.findtext("IMAGE_TO_MODEL_TRANSFORM"),
    )
