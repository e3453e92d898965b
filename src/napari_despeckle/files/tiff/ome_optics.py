"""The objective and the light of each channel, as the OME schema of 2016 describes them."""

from typing import Any
from xml.etree.ElementTree import Element

from ..optics import ACQUISITION_MODES, index_of, known, positive
from ..units import size_of, unit_named

_CHANNELS = "{*}Pixels/{*}Channel"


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
            }
            for channel in image.findall(_CHANNELS)
        ]
    )


def pinholes_of(image: Element) -> list[float | None]:
    sizes = [_length(one.attrib, "PinholeSize", "micrometer") for one in image.findall(_CHANNELS)]
    return sizes if any(sizes) else []
