"""What the XML of a Leica image says of its channels.

It describes the microscope's detectors and filters, and not the channels. They are paired in
their order, and only if there are as many of each.
"""

from dataclasses import replace
from xml.etree.ElementTree import Element

from ..optics import SHORTEST_INFRARED, index_of, positive
from .assembling import Channel

_HARDWARE = "Data/Image/Attachment[@Name='HardwareSetting']"
_CONFOCAL, _CAMERA = "ATLConfocalSettingDefinition", "ATLCameraSettingDefinition"
_SEQUENCE = "LDM_Block_Sequential/LDM_Block_Sequential_List"
#: By `LUTName`.
_COLOURS = {
    **{"red": "ff0000", "green": "00ff00", "blue": "0000ff", "gray": "ffffff"},
    **{"cyan": "00ffff", "magenta": "ff00ff", "yellow": "ffff00"},
}


def channels_of(image: Element, described: list[Element]) -> list[Channel]:
    """`described` are its elements `ChannelDescription`."""
    scan = image.find(f"{_HARDWARE}/{_CONFOCAL}")
    if scan is None:
        cubes = image.findall(f"{_HARDWARE}/{_CAMERA}/WideFieldChannelConfigurator/*[@Channel]")
        lights = [_through_camera(cube) for cube in cubes]
    else:
        turns = image.findall(f"{_HARDWARE}/{_SEQUENCE}/{_CONFOCAL}") or [scan]
        lights = [light for turn in turns for light in _scanned(turn, scan)]
    if len(lights) != len(described):
        lights = [Channel()] * len(described)
    lens = _lens(image)
    return [
        replace(
            light,
            name=_dye(one.findtext("ChannelProperty[Key='DyeName']/Value")) or light.name,
            colour=_COLOURS.get(one.get("LUTName", "").lower()),
            optics={**lens, **light.optics},
        )
        for one, light in zip(described, lights, strict=True)
    ]


def _dye(name: str | None) -> str:
    return (name or "").removeprefix("Leica/")


def _lens(image: Element) -> dict[str, float | None]:
    """Before LAS X, each setting is a record of its own."""
    records = image.iterfind("Data/Image/Attachment//FilterSettingRecord")
    settings = {one.get("Attribute"): one.get("Variant") for one in records}
    for definition in image.iterfind(f"{_HARDWARE}/*[@NumericalAperture]"):
        settings.update(definition.attrib.items())
    index = positive(settings.get("RefractionIndex")) or index_of(settings.get("Immersion"))
    return {"na": positive(settings.get("NumericalAperture")), "refractive_index": index}


def _through_camera(cube: Element) -> Channel:
    is_fluorescent = cube.get("ContrastingMethodName") == "FLUO"
    optics = {"wavelength": positive(cube.get("EmissionWavelength")), "microscope": "widefield"}
    name = cube.get("UserDefName") or cube.get("FluoCubeName" if is_fluorescent else "Name")
    return Channel(name, optics=optics if is_fluorescent else {})


def _scanned(turn: Element, scan: Element) -> list[Channel]:
    """One for each detector that is on in a turn of a sequence, which may leave out the bands."""
    listed = (*scan.findall("Spectro/MultiBand"), *turn.findall("Spectro/MultiBand"))
    bands = {band.get("Channel"): band for band in listed}
    active = turn.findall("DetectorList/Detector[@IsActive='1']")
    return [
        _in_band(bands[one.get("Channel")], turn, scan.attrib | turn.attrib)
        if one.get("Channel") in bands
        else Channel(one.get("Name"))
        for one in active
    ]


def _in_band(band: Element, turn: Element, settings: dict[str, str]) -> Channel:
    """The emission is the middle of the band, and the excitation the nearest laser below it."""
    name = _dye(band.get("DyeName"))
    low, high = positive(band.get("LeftWorld")), positive(band.get("RightWorld"))
    if not (low and high):
        return Channel(name)
    emission = round((low + high) / 2, 1)
    if settings.get("IsSTEDActive") == "1":
        return Channel(name, optics={"wavelength": emission})
    lit = (one for one in turn.iter("LaserLineSetting") if positive(one.get("IntensityDev")))
    lasers = [line for one in lit if (line := positive(one.get("LaserLine")))]
    below = max((line for line in lasers if line < emission), default=None)
    if lasers and not below:
        two_photon = {"excitation": max(lasers), "microscope": "two_photon"}
        is_infrared = max(lasers) > max(high, SHORTEST_INFRARED)
        return Channel(name, optics={"wavelength": emission} | (two_photon if is_infrared else {}))
    # `PinholeAiry` is reckoned for one wavelength, whatever the channel's is.
    reckoned = positive(settings.get("EmissionWavelengthForPinholeAiryCalculation")) or emission
    optics = {
        "wavelength": emission,
        "excitation": below,
        "microscope": "confocal",
        "pinhole": positive(settings.get("PinholeAiry"), reckoned / emission),
    }
    return Channel(name, optics=optics)
