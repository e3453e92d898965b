"""What a file says of its blur, and point spread functions that are read from files."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._notes import note
from .._types import Array
from ..jobs.blurs import Acquisition
from ..numerics.blur.beads import averaged_beads, background_of, check_beads, offset_of, without
from ..numerics.blur.psf import MOST_GIVEN, check_psf
from ..numerics.blur.support import trimmed
from .header import Image

#: In voxels. An array of even sides may have its spot half a voxel off along each.
_OFF_CENTRE = 0.75


def acquisition_of(image: Image, spatial: tuple[int, ...]) -> Acquisition:
    header, axis = image.header, image.header.channel_axis
    found = Acquisition(header.micrometres(spatial), header.optics, pinholes=header.pinholes)
    if axis is None or axis in spatial:
        return found
    return replace(found, channel_axis=axis - image.data.ndim, channels=image.data.shape[axis])


def psf_in(image: Image, ndim: int, are_beads: bool) -> Any:
    """As a recipe holds it: the image's one spot, or the mean of its beads, for each channel."""
    header, shape = image.header, image.data.shape
    if math.prod(shape) > MOST_GIVEN:
        raise ValueError(f"it is too large for a PSF, at {shape}: crop it to the spots")
    # A plain array's short last axis is no channel axis, if the PSF needs all three.
    axis = header.channel_axis if "C" in header.axes or len(shape) > ndim else None
    spatial = tuple(
        i for i in range(len(shape)) if i != axis and (shape[i] > 1 or i >= len(shape) - 2)
    )
    if len(spatial) > ndim:
        kind = "plane, or a volume for 3-D" if ndim == 2 else "volume"
        raise ValueError(
            f"a PSF must be one grey {kind}, or one per channel, but has shape {shape}"
        )
    data, voxel = np.ma.asarray(image.data.compute()), header.micrometres(spatial)
    channels = [data] if axis is None else list(np.moveaxis(data, axis, 0))
    described = []
    for channel in channels[: len(channels) - header.has_alpha]:
        values = channel.reshape([shape[i] for i in spatial])
        if are_beads:
            values = averaged_beads(check_beads(values, header.marked_nodata))
        else:
            values = prepared(check_psf(values, values.shape))
        described.append(values if voxel is None else {"values": values, "voxel": voxel})
    is_grey = all(np.array_equal(one, channels[0]) for one in channels[: len(described)])
    return described[0] if is_grey else {"channels": described}


def prepared(psf: Array) -> Array:
    """Cut to its support, and without what a picture of a bead brings along.

    A plane is not centred, since it may be a streak.
    """
    background, offset = background_of(psf), offset_of(psf)
    if background:
        note(f"the PSF had a background of {background.level:.3g}, which was subtracted")
    if psf.ndim == 3 and np.abs(offset).max() > _OFF_CENTRE:
        note(f"the PSF was {_voxels(offset)} voxels off its centre, and has been centred")
        return averaged_beads(psf)
    psf = without(psf, background) if background else psf
    if background and np.abs(offset).max() > _OFF_CENTRE:
        note(
            f"the PSF lies {_voxels(offset)} pixels off its centre, which shifts the result. If it "
            "is an image of a bead, give it as beads, which centres it"
        )
    return trimmed(psf)


def _voxels(offset: Array) -> str:
    return ", ".join(f"{value:.1f}" for value in offset.round(1) + 0.0)
