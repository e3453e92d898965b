"""The names of axes as letters: T, Z, C, Y, X, S for colour samples, and Q for unknown."""

from collections.abc import Sequence
from typing import Any

from .._types import MOST_CHANNELS

_COLOUR_NAMES = ("colour", "color", "rgb")
_LETTERS = {
    **{name: name.upper() for name in "tzcyxs"},
    **dict.fromkeys(("time", "date", "frame", "valid_time"), "T"),
    **dict.fromkeys(
        ("channel", "ch", "band", "bands", "variable", "wavelength", *_COLOUR_NAMES), "C"
    ),
    **dict.fromkeys(("pol", "polarization", "polarisation"), "C"),
    **dict.fromkeys(("lat", "latitude", "northing", "row", "line", "azimuth", "azimuth_time"), "Y"),
    **dict.fromkeys(("lon", "longitude", "easting", "col", "column", "pixel", "range"), "X"),
    **dict.fromkeys(("ground_range", "slant_range_time"), "X"),
}


def letter_of(name: Any) -> str:
    return _LETTERS.get(str(name).lower(), "Q")


def letters_of(names: Sequence[Any]) -> str:
    """What each name says by itself, with S for the colours of a picture."""
    return "".join("S" if str(one).lower() in _COLOUR_NAMES else letter_of(one) for one in names)


def guess_axes(shape: tuple[int, ...]) -> str:
    """For an array without names: the rule of ``channel_axis="auto"``."""
    if len(shape) < 2:
        raise ValueError(f"it is not an image: its shape is {shape}")
    plane = "YXS" if len(shape) > 2 and shape[-1] <= MOST_CHANNELS else "YX"
    return plane.rjust(len(shape), "Q")


def axes_of(names: Sequence[Any] | None, shape: tuple[int, ...]) -> str:
    """A letter per axis. If no names say which are Y and X, the last ones that may be are."""
    letters = [letter_of(name) for name in names or ()]
    letters = [a if a not in letters[:i] else "Q" for i, a in enumerate(letters)]
    if len(letters) != len(shape) or set(letters) == {"Q"}:
        return guess_axes(shape)
    if "Y" in letters and "X" in letters:
        return "".join(letters)
    free = [i for i, letter in enumerate(letters) if letter in "QZYX"]
    if len(free) < 2:
        return guess_axes(shape)
    letters = ["Q" if letter in "YX" else letter for letter in letters]
    letters[free[-2]], letters[free[-1]] = "YX"
    return "".join(letters)
