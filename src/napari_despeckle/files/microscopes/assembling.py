"""From a microscope's axes and channels, as its maker's library gives them, to an `Image`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..._notes import note
from ..header import Header, Image
from ..optics import known, positive
from ..units import calibration

_ORDER = "TCQZYXS"
#: What may stand in for the rows of a scan that has none, from the likeliest.
_ROWS = {"Z": "depths", "T": "times"}


@dataclass(frozen=True)
class Channel:
    name: str | None = None
    #: As RRGGBB.
    colour: str | None = None
    #: Arguments of `optical_psf`, with None for what the file does not say.
    optics: Mapping[str, Any] = field(default_factory=dict)
    #: In micrometres.
    pinhole: float | None = None


def letters_for(names: Sequence[str]) -> str:
    return "".join(name if name in tuple(_ORDER) else "Q" for name in names)


def assembled(
    levels: Sequence[Any],
    names: Sequence[str],
    steps: Mapping[str, Any],
    channels: Sequence[Channel],
) -> Image:
    """`levels` are lazy arrays, from the finest. `steps` are in micrometres and seconds.

    An axis is named T, Z, C, Y, X, S for red, green and blue, or else by a word. Those with one
    entry are left out.
    """
    sizes = dict(zip(names, levels[0].shape, strict=True))
    rows = _rows_among(sizes)
    kept = [name for name in names if sizes[name] > 1 or name in (rows, "X")]
    letters = letters_for(["Y" if name == rows else name for name in kept])
    order = sorted(range(len(kept)), key=lambda axis: _ORDER.index(letters[axis]))
    index = tuple(slice(None) if name in kept else 0 for name in names)
    data, *overviews = (level[index].transpose(order) for level in levels)
    along = dict(zip(letters, kept, strict=True))
    lengths = {a: (positive(steps.get(name)), "um") for a, name in along.items() if name != "T"}
    times = {"T": (positive(steps.get("T")), "s")} if "T" in letters else {}
    is_described = len(channels) == sizes.get("C", 1) and "S" not in letters
    header = Header(
        "".join(letters[axis] for axis in order),
        is_rgb="S" in letters,
        custom_axes=[{"name": name} for name in kept if letters_for([name]) == "Q"],
        **calibration(times | lengths),
        # The blur of a section through the depth is not that of a plane in focus.
        **(_described(channels, has_optics=rows == "Y") if is_described else {}),
    )
    return Image(data, header, overviews=(*overviews,))


def _rows_among(sizes: Mapping[str, int]) -> str:
    """A line that was scanned at each depth, or again and again, makes a picture too."""
    if sizes.get("X", 1) > 1:
        if sizes.get("Y", 1) > 1:
            return "Y"
        for name, words in _ROWS.items():
            if sizes.get(name, 1) > 1:
                note(f"it was scanned along one line, so its rows (the Y axis) are {words}")
                return name
    shape = ", ".join(f"{name} = {size}" for name, size in sizes.items())
    raise ValueError(f"it is a single line or point, and not an image: its axes are {shape}")


def _described(channels: Sequence[Channel], has_optics: bool) -> dict[str, Any]:
    names = [(one.name or "").strip() for one in channels]
    colours = [one.colour for one in channels]
    pinholes = [one.pinhole for one in channels]
    return {
        "channels": [name or str(k) for k, name in enumerate(names)] if any(names) else [],
        "colours": [(colour or "ffffff").lower() for colour in colours] if any(colours) else [],
        "optics": known([dict(one.optics) for one in channels]) if has_optics else [],
        "pinholes": pinholes if any(pinholes) else [],
    }
