"""The XML of OME-TIFF."""

from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

from .header import SYMBOLS, Header, calibration

_STEPS = {"T": "TimeIncrement", **{letter: f"PhysicalSize{letter}" for letter in "ZYX"}}


def described(header: Header, xml: str, index: int) -> Header:
    """The header, with what the XML says of one of its images."""
    pixels = ElementTree.fromstring(xml).findall("{*}Image/{*}Pixels")[index]
    steps = {
        letter: (pixels.get(name), pixels.get(f"{name}Unit", "s" if letter == "T" else "µm"))
        for letter, name in _STEPS.items()
    }
    names = [channel.get("Name", "") for channel in pixels.findall("{*}Channel")]
    return replace(
        header,
        channels=names if all(names) and "C" in header.axes else [],
        native={**header.native, "ome": (xml, index)},
        **calibration(steps),
    )


def metadata_of(header: Header) -> dict[str, Any]:
    """For tifffile to make the XML from."""
    metadata: dict[str, Any] = {"Channel": {"Name": header.channels}} if header.channels else {}
    for letter, name in _STEPS.items():
        if letter in header.scale and letter in header.axes:
            metadata[name] = header.scale[letter]
            if letter in header.units:
                metadata[f"{name}Unit"] = SYMBOLS[header.units[letter]]
    return metadata


def grafted(source: str, index: int, new: str) -> str:
    """The source's XML for one image, with the pixel type and storage that `new` describes."""
    root, fresh = ElementTree.fromstring(source), ElementTree.fromstring(new)
    images, stored = root.findall("{*}Image"), fresh.findall("{*}Image/{*}Pixels")[0]
    for image in images[:index] + images[index + 1 :]:
        root.remove(image)
    root.attrib.pop("UUID", None)
    pixels = images[index].findall("{*}Pixels")[0]
    for name in "SignificantBits", "BigEndian":
        pixels.attrib.pop(name, None)
    pixels.set("Type", stored.attrib["Type"])
    pixels.set("DimensionOrder", stored.attrib["DimensionOrder"])
    for old in pixels.findall("{*}TiffData"):
        pixels.remove(old)
    namespace = pixels.tag.removesuffix("Pixels")
    data = ElementTree.Element(f"{namespace}TiffData", stored.findall("{*}TiffData")[0].attrib)
    pixels.insert(len(pixels.findall("{*}Channel")), data)
    # Some readers look for the literal <OME, so its namespace must be the default one.
    for element in root.iter():
        element.tag = element.tag.removeprefix(namespace)
    root.set("xmlns", namespace.strip("{}"))
    return '<?xml version="1.0" encoding="UTF-8"?>' + ElementTree.tostring(root, "unicode")
