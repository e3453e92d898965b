"""Changing the grid of a point spread function: its extent, its centre and its voxels."""

import math
from collections.abc import Sequence

import numpy as np

from ..._types import Array

#: The share of the light that may be cut off along each axis.
_NEGLIGIBLE = 1e-3
#: A side of up to so many voxels costs little, and is left as it is.
_SMALL_SIDE = 21
#: A PSF is cut to fit an image only where it has fallen under this share of its peak.
_FADED = 0.05
#: Voxels that differ by more than this factor were given in different units.
_MOST_FACTOR = 100
#: The most voxels of a resampled PSF.
_MOST_VOXELS = 2**24


def _middle(psf: Array, axis: int, half: int) -> Array:
    centre = psf.shape[axis] // 2
    if half >= centre:
        return psf
    return np.take(psf, range(centre - half, centre + half + 1), axis)


def light_radius(psf: Array, axis: int, share: float) -> int:
    """The distance from the centre, along an axis, within which this share of the light falls."""
    size = psf.shape[axis]
    light = np.moveaxis(np.abs(psf), axis, 0).reshape(size, -1).sum(axis=1)
    within = np.cumsum(np.bincount(np.abs(np.arange(size) - size // 2), light))
    return int(np.searchsorted(within, share * within[-1]))


def trimmed(psf: Array) -> Array:
    """About the same centre, without the outer parts that hold next to no light."""
    for axis, size in enumerate(psf.shape):
        if size > _SMALL_SIDE:
            psf = _middle(psf, axis, light_radius(psf, axis, 1 - _NEGLIGIBLE))
    return psf


def cut_to_fit(psf: Array, shape: Sequence[int]) -> Array:
    """Within the slices, its middle if it is larger than the image and has faded by then."""
    for axis in -2, -1:
        if psf.shape[axis] > shape[axis]:
            middle = _middle(psf, axis, (shape[axis] - 1) // 2)
            if np.take(middle, [0, -1], axis).max() < _FADED * psf.max():
                psf = middle
    return psf


def folded_to_depth(psf: Array, depth: int) -> Array:
    """A volume's PSF with the same sum, which blurs each slice of a stack onto the others alike.

    Along the axis of a microscope the light hardly fades, so cutting the PSF would change the scale
    of the result. Slices further than the `depth` from its centre only bring light from beyond the
    stack, and are added to the last one that is kept.
    """
    centre = len(psf) // 2
    if centre <= depth:
        return psf
    first, last = centre - depth, centre + depth
    return np.stack([psf[: first + 1].sum(0), *psf[first + 1 : last], psf[last:].sum(0)])


def resampled(
    psf: Array, spacing: Sequence[float], to_spacing: Sequence[float], name: str = "to_spacing"
) -> Array:
    """On other voxels, about the same centre. It sums to 1. An error calls those voxels `name`.

    A slice is a sample at one depth. A pixel is a mean over its area, so wider ones blur more.
    """
    from scipy import ndimage  # slow to import

    ratios = [to / step for to, step in zip(to_spacing, spacing, strict=True)]
    mismatch = ValueError(
        f"{name}, {tuple(to_spacing)}, is too unlike the voxel size of the PSF, {tuple(spacing)}, "
        "to resample it. Give both in micrometres"
    )
    if not 1 / _MOST_FACTOR < min(ratios) <= max(ratios) < _MOST_FACTOR:
        raise mismatch
    factors = np.array(ratios)
    if np.allclose(factors, 1, rtol=1e-3):
        return np.asarray(psf / psf.sum())
    halves = [math.floor(size // 2 / f + 1e-6) for size, f in zip(psf.shape, factors, strict=True)]
    has_vanished = not any(halves[-2:]) and max(psf.shape[-2:]) > 1
    if has_vanished or math.prod(2 * half + 1 for half in halves) > _MOST_VOXELS:
        raise mismatch
    widths = np.sqrt(np.maximum(factors**2 - 1, 0) / 12)
    widths[:-2] = 0
    result = ndimage.affine_transform(
        ndimage.gaussian_filter(psf, widths, mode="nearest"),
        np.diag(factors),
        np.array(psf.shape) // 2 - factors * halves,
        [2 * half + 1 for half in halves],
        mode="nearest",
    ).clip(min(psf.min(), 0))
    return np.asarray(result / result.sum())
