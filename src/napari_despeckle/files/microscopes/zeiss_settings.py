"""What the XML of a CZI file says of its scenes, its steps and its channels."""

import re
from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element

from ..optics import ACQUISITION_MODES, index_of, positive
from .assembling import Channel

_IMAGE = "Metadata/Information/Image"


def scene_names(root: Element) -> dict[int, str]:
    scenes = root.findall(f"{_IMAGE}/Dimensions/S/Scenes/Scene")
    return {int(one.get("Index", k)): one.get("Name", "") for k, one in enumerate(scenes)}


def steps_of(root: Element) -> dict[str, float | None]:
    """The file has them in metres and seconds."""
    distances = root.findall("Metadata/Scaling/Items/Distance")
    steps = {one.get("Id", ""): positive(one.findtext("Value"), 1e6) for one in distances}
    interval = root.findtext(f"{_IMAGE}/Dimensions/T/Positions/Interval/Increment")
    return steps | {"T": positive(interval)}


def channels_of(root: Element, indices: Sequence[int]) -> list[Channel]:
    """A subset of a file's channels may keep their indices, while its XML lists only them."""
    acquired = root.findall(f"{_IMAGE}/Dimensions/Channels/Channel")
    shown = root.findall("Metadata/DisplaySetting/Channels/Channel")
    listed, lens = acquired or shown, _lens(root)
    if len(listed) != len(indices):
        listed = [listed[k] for k in indices if 0 <= k < len(listed)]
    looks = {one.get("Id"): one for one in shown}
    return [_channel(one, looks.get(one.get("Id"), one), lens) for one in listed]


def _lens(root: Element) -> dict[str, float | None]:
    settings = root.find(f"{_IMAGE}/ObjectiveSettings")
    settings = Element("") if settings is None else settings
    objectives = root.findall("Metadata/Information/Instrument/Objectives/Objective")
    if (used := settings.find("ObjectiveRef")) is not None and len(objectives) > 1:
        objectives = [one for one in objectives if one.get("Id") == used.get("Id")]
    objective = objectives[0] if len(objectives) == 1 else Element("")
    index = (
        positive(settings.findtext("RefractiveIndex"))
        or positive(objective.findtext("ImmersionRefractiveIndex"))
        or index_of(settings.findtext("Medium"))
        or index_of(objective.findtext("Immersion"))
    )
    return {"na": positive(objective.findtext("LensNA")), "refractive_index": index}


def _channel(channel: Element, look: Element, lens: dict[str, float | None]) -> Channel:
    lasers = channel.findall("LightSourcesSettings/LightSourceSettings/Wavelength")
    laser = positive(lasers[0].text) if len(lasers) == 1 else None
    optics: dict[str, Any] = lens | {
        "wavelength": positive(channel.findtext("EmissionWavelength")),
        "excitation": laser or positive(channel.findtext("ExcitationWavelength")),
    }
    # An Airyscan calls itself confocal, but its open pinhole does not describe its blur.
    if channel.find("AiryscanSettings/*") is None:
        optics |= {
            "microscope": ACQUISITION_MODES.get(channel.findtext("AcquisitionMode", "")),
            "pinhole": positive(channel.findtext("PinholeSizeAiry")),
        }
    colour = look.findtext("Color") or channel.findtext("Color") or ""
    found = re.fullmatch(r"#(?:\w\w)?([0-9a-fA-F]{6})", colour.strip())
    return Channel(channel.get("Name") or look.get("Name"), found[1] if found else None, optics)
