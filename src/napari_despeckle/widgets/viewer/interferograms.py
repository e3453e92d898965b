"""A layer shows complex pixels as amplitudes, so the phase of an interferogram gets its own."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..._types import Array, Progress
from ...files.bands.phases import are_two_images, complex_bands, has_fringes
from ...files.header import Image
from ...jobs.bands import PHASE
from ...jobs.phase import phase_and_coherence
from ...jobs.settings import DenoisePhase

#: The key in a layer's metadata for the two complex images of whose product it is the phase.
TWO_IMAGES = "despeckle_two_images"
#: The phases of more complex bands than this are left to the command.
_MOST_BANDS = 4


def phases_in(image: Image) -> list[tuple[Image, dict[str, Any]]]:
    """For each interferogram among its complex bands: the phase, and metadata for its layer."""
    bands = complex_bands(image)
    if len(bands) > _MOST_BANDS:
        return []
    if are_two_images(bands):
        first, second = (band.values for band in bands)
        product = replace(bands[0], name="", values=first * second.conj())
        found = [(product, {TWO_IMAGES: (first, second)})]
    else:
        found = [(band, {}) for band in bands]
    return [
        (_phase_of(image, band.name, band.values), metadata)
        for band, metadata in found
        if has_fringes(band)
    ]


def _phase_of(image: Image, name: str, values: Any) -> Image:
    header = image.header if image.header.channel_axis is None else image.header.of_channel(0)
    header = header.recalibrated(
        axes="".join(sorted(header.axes, key=lambda letter: letter in "YX")),
        channels=[f"Phase_{name}".rstrip("_")],
        geo={key: part for key, part in header.geo.items() if key != "bands"},
        **{"roles": [PHASE], "nodata": math.nan, "has_mask": False, "packing": None},
    )
    return Image(np.angle(values), header, image.files)


def coherence_of(images: tuple[Any, Any], job: DenoisePhase, progress: Progress) -> Array:
    first, second = (image.compute() for image in images)
    return np.asarray(phase_and_coherence(job, first, second, progress)[1])
