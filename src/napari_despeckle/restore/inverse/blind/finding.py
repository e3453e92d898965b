"""From a sample of an image to its blur."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...._types import Array, Progress
from . import microscope, shapes
from .found import CANNOT_TELL, Found
from .spectra import Sampled, boxes_of

#: A stack of fewer slices shows too little of the blur along z.
_FEWEST_SLICES = 6
#: In micrometres: the pixels of a stack that may come from a light microscope.
_MICROSCOPIC = (0.01, 3.0)
#: The most slices and rows of the part of a stack that is deconvolved on trial.
_TRIAL = (48, 96, 96)


def blur_of(
    regions: Array,
    correlation: tuple[float, ...],
    spacing: tuple[float, ...] | None,
    known: Mapping[str, Any],
    tick: Progress,
) -> Found:
    """`regions` are planes or volumes along the first axis, with NaN in their holes.

    The `spacing` is in micrometres. `known` are arguments of `optical_psf`, and need that.
    """
    ndim, boxes = regions.ndim - 1, boxes_of(regions)
    is_thin = ndim == 3 and regions.shape[1] < _FEWEST_SLICES
    if boxes is None or is_thin or not np.ptp(boxes):
        return microscope.unfitted(known, spacing) if spacing else Found.nothing(ndim, CANNOT_TELL)
    boxes = (boxes - boxes.mean()) / np.ptp(boxes)
    steps = np.array(spacing or (1.0,) * ndim)
    sampled = Sampled.of(boxes, correlation, steps, by_ring=ndim == 3 or bool(known))
    if ndim == 2 and not known:
        return shapes.of_plane(sampled)
    trial = _busiest(boxes) if ndim == 3 else None
    if spacing and known:
        return microscope.OpticsFit(sampled, known, spacing, tick).found(trial)
    gaussian, fit = shapes.of_volume(sampled, steps)
    if not (spacing and _MICROSCOPIC[0] < spacing[-1] < _MICROSCOPIC[1]):
        return gaussian
    optics = microscope.OpticsFit(sampled, {}, spacing, tick)
    return optics.found(trial) if optics.misfit < fit.misfit else gaussian


def _busiest(boxes: Array) -> Array:
    """The middle of the box that varies most."""
    box = boxes[boxes.reshape(len(boxes), -1).var(axis=1).argmax()]
    starts = np.maximum(np.subtract(box.shape, _TRIAL), 0) // 2
    return np.asarray(box[tuple(map(slice, starts, starts + _TRIAL))])
