"""The colours that layers are shown in, for a file that names none."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...files.header import Image

_WHITE = "ffffff"


def with_colours(image: Image, layers: Sequence[Any]) -> Image:
    """The layers are its channels."""
    header, colours = image.header, [_colour_of(layer.colormap) for layer in layers]
    has_own_channels = len(layers) == 1 and header.channel_axis is not None
    if header.colours or has_own_channels or set(colours) == {_WHITE}:
        return image
    return replace(image, header=replace(header, colours=colours))


def _colour_of(colormap: Any) -> str:
    """As RRGGBB. It is white unless the map runs from black to one colour."""
    steps = np.asarray(colormap["colors"] if isinstance(colormap, dict) else colormap.colors)[:, :3]
    ramp = np.linspace(0, 1, len(steps))[:, None] * steps[-1]
    is_ramp = np.allclose(steps, ramp, atol=0.02)
    return np.rint(255 * steps[-1]).astype(np.uint8).tobytes().hex() if is_ramp else _WHITE
