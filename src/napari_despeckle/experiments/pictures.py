"""A user's clean image, brought to the range and the size that a paper's settings assume."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from PIL import Image
from skimage import color, transform

from .._notes import note
from .._types import Array

#: The papers' pictures have 8 bits.
TOP = 255
#: A picture whose brightest pixel is under this is not taken for one of 8 bits.
_LEAST_TOP = 64
_LEAST_SIDE = 16


def on_papers_scale(planes: Sequence[Any], is_colour: bool) -> list[Array]:
    """From one plane or three colours, as many as the table takes, with values up to 255."""
    stacked = np.ma.stack([np.asanyarray(plane) for plane in planes], axis=-1)
    if stacked.dtype.kind == "c":
        raise ValueError(
            "the clean image holds complex numbers, unlike the papers' pictures: use its amplitude"
        )
    image: Array = np.ma.filled(stacked.astype(float), np.nan)
    _check(image, is_colour)
    if image.shape[-1] == 3 and not is_colour:
        if np.ptp(image, axis=-1).any():
            note("the table is for grey images, so the colours were converted to grey")
            image = color.rgb2gray(image)[..., None]
        image = image[..., :1]
    if not _LEAST_TOP <= (top := image.max()) <= TOP + 1:
        note(f"the image was scaled from a maximum of {top:g} to {TOP}, as the parameters assume")
        image = image * (TOP / top)
    return [np.ascontiguousarray(plane) for plane in np.moveaxis(image, -1, 0)]


def _check(image: Array, is_colour: bool) -> None:
    if is_colour and image.shape[-1] != 3:
        raise ValueError(
            "this table is for colour images, and the clean image is grey: choose a colour image"
        )
    if min(image.shape[:2]) < _LEAST_SIDE:
        raise ValueError(f"the clean image must have at least {_LEAST_SIDE} pixels on each side")
    if not np.isfinite(image).all():
        raise ValueError("the clean image has pixels without data: crop it to a complete part")
    if image.min() < 0:
        raise ValueError(
            "the clean image has negative values, unlike the papers' pictures: choose an image "
            "without them"
        )
    if not np.ptp(image):
        raise ValueError("the clean image is blank: all of its pixels have the same value")


def _square(plane: Array) -> Array:
    side = min(plane.shape)
    return plane[:side, :side]


def resized(plane: Array, side: int) -> Array:
    if plane.shape == (side, side):
        return plane
    return np.asarray(transform.resize(_square(plane), (side, side), preserve_range=True))


def resized_and_stretched(plane: Array, side: int) -> Array:
    """To the range from 1 to 256."""
    picture = Image.fromarray(_square(plane).astype(np.float32))
    plane = np.asarray(picture.resize((side, side), Image.Resampling.BICUBIC))
    if not np.ptp(plane):
        raise ValueError("the square that is cut from the clean image is blank: crop it yourself")
    return np.asarray(1 + TOP * (plane - plane.min()) / np.ptp(plane))
