"""The objective and the light of each channel, as the OME schema of 2016 describes them."""

import math
from typing import Any
from xml.etree.ElementTree import Element

from ..units import size_of, unit_named

#: By `Objective/@Immersion`, for a file with no `ObjectiveSettings/@RefractiveIndex`.
_INDICES = {"Oil": 1.515, "Water": 1.333, "WaterDipping": 1.333, "Air": 1.0, "Glycerol": 1.47}
#: By `Channel/@AcquisitionMode`.
_MICROSCOPES = {
    "WideField": "widefield",
    "LaserScanningConfocalMicroscopy": "confocal",
    "SpinningDiskConfocal": "confocal",
    "MultiPhotonMicroscopy": "two_photon",
}


def _positive(element: Element | None, name: str) -> float | None:
    """Programs write 0 for what they do not know."""
    try:
        value = 0.0 if element is None else float(element.get(name, 0))
    except ValueError:
        return None
    return value if 0 < value < math.inf else None


def _nanometres(channel: Element, name: str) -> float | None:
    value, unit = _positive(channel, name), unit_named(channel.get(f"{name}Unit", "nm"))
    return round(value * size_of(unit) * 1e9, 6) if value and unit else None


def optics_of(root: Element, image: Element) -> list[dict[str, Any]]:
    """For each channel, those arguments of `optical_psf` that the file gives."""
    settings, objectives = (
        image.find("{*}ObjectiveSettings"),
        root.findall("{*}Instrument/{*}Objective"),
    )
    if settings is not None:
        objectives = [one for one in objectives if one.get("ID") == settings.get("ID")]
    objective = objectives[0] if len(objectives) == 1 else None
    immersion = "" if objective is None else objective.get("Immersion", "")
    found = []
    for channel in image.findall("{*}Pixels/{*}Channel"):
        optics = {
            "na": _positive(objective, "LensNA"),
            "refractive_index": _positive(settings, "RefractiveIndex") or _INDICES.get(immersion),
            "wavelength": _nanometres(channel, "EmissionWavelength"),
            "excitation": _nanometres(channel, "ExcitationWavelength"),
            "microscope": _MICROSCOPES.get(channel.get("AcquisitionMode", "")),
        }
        found.append({name: value for name, value in optics.items() if value})
    return found if any(found) else []
