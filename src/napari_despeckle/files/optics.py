"""A channel's optics, from numbers and words as microscopes' files spell them."""

import math
from typing import Any

#: The refractive index of an immersion medium, by how its name begins.
_INDICES = {"oil": 1.515, "water": 1.333, "air": 1.0, "dry": 1.0, "glyc": 1.47, "silicon": 1.406}
#: In nanometres: where the range of two-photon lasers begins.
SHORTEST_INFRARED = 680
#: The kind of microscope, by its name in OME-XML and in CZI.
ACQUISITION_MODES = {
    "WideField": "widefield",
    "LaserScanningConfocalMicroscopy": "confocal",
    "SpinningDiskConfocal": "spinning_disk",
    "SPIM": "light_sheet",
    "MultiPhotonMicroscopy": "two_photon",
}


def positive(value: Any, factor: float = 1.0) -> float | None:
    """Programs write 0, a negative number or nothing for what they do not know."""
    try:
        number = float(value) * factor
    except (TypeError, ValueError):
        return None
    return float(f"{number:.9g}") if 0 < number < math.inf else None


def index_of(medium: str | None) -> float | None:
    name = (medium or "").strip().lower()
    return next((index for word, index in _INDICES.items() if name.startswith(word)), None)


def known(channels: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A header's `optics`, from entries in which None stands for what a file does not say."""
    found = [{name: value for name, value in one.items() if value} for one in channels]
    for one in found:
        # A two-photon laser is redder than the emission. A bluer wavelength is the dye's own.
        is_dyes = one.get("excitation", math.inf) < one.get("wavelength", SHORTEST_INFRARED)
        if one.get("microscope") == "two_photon" and is_dyes:
            del one["excitation"]
    return found if any(found) else []
