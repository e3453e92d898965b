"""The XML of OME-TIFF."""

from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import tifffile

from ...noise.instruments import Instrument
from ..guards import local, parsed
from ..header import Header, Series, SeveralImages, chosen
from ..units import calibration, symbol_of
from .native import OME, Ome
from .ome_optics import add_optics, optics_of, pinholes_of

_STEPS = {"T": "TimeIncrement", **{letter: f"PhysicalSize{letter}" for letter in "ZYX"}}


def scattered(path: Path, xml: str, series: Series) -> tuple[str, set[Path]] | None:
    """If a set has several files: the XML of just the chosen image, and that image's files.

    With no choice, it is the image whose pixels are in this file.
    """
    root, files = parsed(xml), set()
    own = root.get("UUID")
    if (stub := root.find("{*}BinaryOnly")) is not None:
        companion = local(stub.get("MetadataFile", ""), path.parent)
        if not companion.is_file():
            raise ValueError(
                f"its metadata are in {companion.name}, which is missing: put that file in the "
                "same folder"
            )
        is_xml = companion.suffix.lower() not in (".tif", ".tiff")
        root, files = parsed(companion if is_xml else tifffile.tiffcomment(companion)), {companion}
    elif all(link.text == own for link in root.findall(".//{*}TiffData/{*}UUID")):
        return None
    images = root.findall("{*}Image")

    def files_of(image: ElementTree.Element) -> set[Path]:
        links = image.findall(".//{*}TiffData/{*}UUID")
        return {
            path if link.text == own else local(link.get("FileName", ""), path.parent)
            for link in links
        } or {path}

    names, here = (
        [one.get("Name", "") for one in images],
        [i for i, one in enumerate(images) if path in files_of(one)],
    )
    if series is None and len(here) > 1:
        raise SeveralImages(names)
    image = images[chosen(names, here[0] if series is None and here else series)]
    if missing := [file.name for file in files_of(image) if not file.is_file()]:
        raise ValueError(f"a part of it is missing: {min(missing)}")
    for other in images:
        if other is not image:
            root.remove(other)
    root.set("UUID", own or "")
    return text_of(root), files | files_of(image)


def described(header: Header, xml: str, index: int) -> Header:
    """The header, with what the XML says of one of its images."""
    root = ElementTree.fromstring(xml)
    pixels = root.findall("{*}Image/{*}Pixels")[index]
    image = next(one for one in root.findall("{*}Image") if pixels in one)
    steps = {
        letter: (pixels.get(name), pixels.get(f"{name}Unit", "s" if letter == "T" else "µm"))
        for letter, name in _STEPS.items()
    }
    channels = pixels.findall("{*}Channel")
    names, colours = ([channel.get(key, "") for channel in channels] for key in ("Name", "Color"))
    return replace(
        header,
        channels=names if all(names) and "C" in header.axes else [],
        colours=[f"{int(c) >> 8 & 0xFFFFFF:06x}" for c in colours] if all(colours) else [],
        optics=optics_of(root, image),
        pinholes=pinholes_of(image),
        native={**header.native, OME: Ome(xml, index)},
        instrument=Instrument.DETECTOR,
        **calibration(steps),
    )


def metadata_of(header: Header) -> dict[str, Any]:
    """For tifffile to make the XML from."""
    colours = [
        int.from_bytes(bytes.fromhex(f"{colour}ff"), signed=True) for colour in header.colours
    ]
    channels = {key: each for key, each in (("Name", header.channels), ("Color", colours)) if each}
    metadata: dict[str, Any] = {"Channel": channels} if channels and "S" not in header.axes else {}
    for letter, name in _STEPS.items():
        if letter in header.scale and letter in header.axes:
            metadata[name] = header.scale[letter]
            if letter in header.units:
                metadata[f"{name}Unit"] = symbol_of(header.units[letter])
    return metadata


def with_optics(xml: str, header: Header) -> str:
    """For the XML that tifffile has made."""
    root = ElementTree.fromstring(xml)
    add_optics(root, header)
    return text_of(root)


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
    return text_of(root)


def text_of(root: ElementTree.Element) -> str:
    """Some readers look for the literal <OME, so its namespace must be the default one."""
    namespace = root.tag.removesuffix("OME")
    for element in root.iter():
        element.tag = element.tag.removeprefix(namespace)
    root.set("xmlns", namespace.strip("{}"))
    return '<?xml version="1.0" encoding="UTF-8"?>' + ElementTree.tostring(root, "unicode")
