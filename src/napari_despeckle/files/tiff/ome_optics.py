"""The objective and the light of each channel, as the OME schema of 2016 describes them."""

from typing import Any
from xml.etree.ElementTree import Element, SubElement

from ..header import Header
from ..optics import ACQUISITION_MODES, index_of, known, positive
from ..units import size_of, unit_named

_CHANNELS = "{*}Pixels/{*}Channel"
#: OME has pinholes only as lengths, so one in Airy units is an annotation of this namespace.
_AIRY_UNITS = "napari-despeckle/pinhole-in-airy-units"


def _attributes(parent: Element, path: str) -> dict[str, str]:
    element = parent.find(path)
    return {} if element is None else element.attrib


def _length(attributes: dict[str, str], name: str, usual: str) -> float | None:
    """In the `usual` unit, which is also the schema's default."""
    unit = unit_named(attributes.get(f"{name}Unit", usual))
    return positive(attributes.get(name), size_of(unit) / size_of(usual)) if unit else None


def _objective(root: Element, settings: dict[str, str]) -> dict[str, str]:
    objectives = root.findall("{*}Instrument/{*}Objective")
    if settings:
        objectives = [one for one in objectives if one.get("ID") == settings.get("ID")]
    return objectives[0].attrib if len(objectives) == 1 else {}


def _excitation(root: Element, channel: Element) -> float | None:
    """Beside a two-photon laser, `ExcitationWavelength` is often the dye's one-photon peak."""
    settings = _attributes(channel, "{*}LightSourceSettings")
    lasers = root.findall("{*}Instrument/{*}Laser")
    laser = next((one.attrib for one in lasers if one.get("ID") == settings.get("ID")), {})
    tuned = _length(settings, "Wavelength", "nanometer")
    stated = _length(channel.attrib, "ExcitationWavelength", "nanometer")
    built = _length(laser, "Wavelength", "nanometer")
    if _microscope(channel) == "two_photon":
        return tuned or max(stated or 0, built or 0) or None
    return stated or tuned or built


def _microscope(channel: Element) -> str | None:
    if channel.get("IlluminationType") == "NonLinear":
        return "two_photon"
    return ACQUISITION_MODES.get(channel.get("AcquisitionMode", ""))


def optics_of(root: Element, image: Element) -> list[dict[str, Any]]:
    """For each channel, those arguments of `optical_psf` that the file gives."""
    settings = _attributes(image, "{*}ObjectiveSettings")
    objective = _objective(root, settings)
    # `Medium` is what the lens was in that day, and `Immersion` what it was made for.
    index = (
        positive(settings.get("RefractiveIndex"))
        or index_of(settings.get("Medium"))
        or index_of(objective.get("Immersion"))
    )
    return known(
        [
            {
                "na": positive(objective.get("LensNA")),
                "refractive_index": index,
                "wavelength": _length(channel.attrib, "EmissionWavelength", "nanometer"),
                "excitation": _excitation(root, channel),
                "microscope": _microscope(channel),
                "pinhole": _airy_units(root, channel),
            }
            for channel in image.findall(_CHANNELS)
        ]
    )


def pinholes_of(image: Element) -> list[float | None]:
    sizes = [_length(one.attrib, "PinholeSize", "micrometer") for one in image.findall(_CHANNELS)]
    return sizes if any(sizes) else []


def _airy_units(root: Element, channel: Element) -> float | None:
    linked = {link.get("ID") for link in channel.findall("{*}AnnotationRef")}
    ours = root.findall(f"{{*}}StructuredAnnotations/*[@Namespace='{_AIRY_UNITS}']")
    return next(
        (positive(one.findtext("{*}Value")) for one in ours if one.get("ID") in linked), None
    )


def add_optics(root: Element, header: Header) -> None:
    """To the XML of one image, as tifffile makes it. It has no instrument and no annotations."""
    ome, image = root.tag.removesuffix("OME"), root.findall("{*}Image")[0]
    channels = image.findall(_CHANNELS)
    if len(header.pinholes) == len(channels):
        for channel, size in zip(channels, header.pinholes, strict=True):
            channel.attrib |= _texts({"PinholeSize": size})
    if len(header.optics) != len(channels):
        return
    modes = {kind: mode for mode, kind in reversed(ACQUISITION_MODES.items())}
    annotations = Element(f"{ome}StructuredAnnotations")
    for k, (channel, optics) in enumerate(zip(channels, header.optics, strict=True)):
        light = {
            "EmissionWavelength": optics.get("wavelength"),
            "ExcitationWavelength": optics.get("excitation"),
            "AcquisitionMode": modes.get(optics.get("microscope", "")),
        }
        channel.attrib |= _texts(light)
        if "pinhole" in optics:
            name = f"Annotation:pinhole:{k}"
            own = SubElement(annotations, f"{ome}DoubleAnnotation", ID=name, Namespace=_AIRY_UNITS)
            SubElement(own, f"{ome}Value").text = str(optics["pinhole"])
            # The schema has a channel's annotations before its light path.
            channel.insert(0, Element(f"{ome}AnnotationRef", ID=name))
    if len(annotations):
        root.append(annotations)
    lenses = {(one.get("na"), one.get("refractive_index")) for one in header.optics}
    if len(lenses) == 1:
        _add_objective(root, image, *lenses.pop())


def _add_objective(root: Element, image: Element, na: float | None, index: float | None) -> None:
    ome, name = root.tag.removesuffix("OME"), "Objective:0"
    instrument = Element(f"{ome}Instrument", ID="Instrument:0")
    SubElement(instrument, f"{ome}Objective", _texts({"ID": name, "LensNA": na}))
    root.insert(list(root).index(image), instrument)
    at = list(image).index(image.findall("{*}Pixels")[0])
    image[at:at] = [
        Element(f"{ome}InstrumentRef", instrument.attrib),
        Element(f"{ome}ObjectiveSettings", _texts({"ID": name, "RefractiveIndex": index})),
    ]


def _texts(attributes: dict[str, Any]) -> dict[str, str]:
    return {name: str(value) for name, value in attributes.items() if value}
