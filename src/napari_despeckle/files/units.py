"""Units of length and time, by their names in OME-Zarr."""

import math
from typing import Any

_PREFIXES = {
    **{"yocto": ("y", -24), "zepto": ("z", -21), "atto": ("a", -18), "femto": ("f", -15)},
    **{"pico": ("p", -12), "nano": ("n", -9), "micro": ("µ", -6), "milli": ("m", -3)},
    **{"centi": ("c", -2), "deci": ("d", -1), "": ("", 0), "hecto": ("h", 2), "kilo": ("k", 3)},
    **{"mega": ("M", 6), "giga": ("G", 9), "tera": ("T", 12)},
}
#: name: (its symbol in OME-TIFF, its size in metres or seconds)
_UNITS = {
    **{
        prefix + base: (symbol + base[0], 10.0**power)
        for base in ("meter", "second")
        for prefix, (symbol, power) in _PREFIXES.items()
    },
    **{"angstrom": ("Å", 1e-10), "inch": ("in", 0.0254), "foot": ("ft", 0.3048)},
    **{"yard": ("yd", 0.9144), "mile": ("mi", 1609.344)},
    **{"minute": ("min", 60.0), "hour": ("h", 3600.0), "day": ("d", 86400.0)},
}
_SPELLINGS = {
    **{symbol: name for name, (symbol, _) in _UNITS.items()},
    **dict.fromkeys(("micron", "um", "μm", "\\u00b5m"), "micrometer"),
    **dict.fromkeys(("A", "\u212b", "\\u00c5", "ångström"), "angstrom"),
    **{"sec": "second", "msec": "millisecond", "usec": "microsecond", "us": "microsecond"},
    **{"hr": "hour", "inche": "inch", "feet": "foot"},
}


def unit_named(text: Any) -> str | None:
    word = str(text).strip().lower().removesuffix("s").replace("metre", "meter")
    return _SPELLINGS.get(str(text).strip()) or (
        word if word in _UNITS else _SPELLINGS.get(word) if len(word) > 2 else None
    )


def symbol_of(name: str) -> str:
    return _UNITS[name][0]


def size_of(name: str) -> float:
    """In metres or seconds."""
    return _UNITS[name][1]


def calibration(steps: dict[str, tuple[Any, Any]]) -> dict[str, Any]:
    """A header's `scale` and `units`, from each axis's (step, unit) as a file spells them."""
    scale, units = {}, {}
    for letter, (step, unit) in steps.items():
        if letter in "TZYX" and step is not None and 0 < float(step) < math.inf:
            scale[letter] = float(step)
            if name := unit_named(unit):
                units[letter] = name
    return {"scale": scale, "units": units}
