"""Constant regions that no blur can explain, and that would ring if they were taken as data."""

import numpy as np
from scipy import ndimage

from ..._types import Array, Mask
from ..padding import MIXED, constant_regions, widened

#: A strip of zeros is padding if it is so long, in an image so many deviations above zero.
_LEAST_STRIP, _FAR_FROM_ZERO = 5, 8
#: A sharp rim has this share of a typical value, and of the highest within so many pixels.
_SHARP, _RISE = 0.15, 2
_SIDES = np.s_[..., 0, :], np.s_[..., -1, :], np.s_[..., 0], np.s_[..., -1]


def saturation_of(sample: Array) -> float:
    """The sample's highest value if pixels pile up there, or else infinity."""
    known = sample[~np.isnan(sample)]
    top = known.max(initial=-np.inf)
    return float(top) if np.count_nonzero(known == top) > max(25, 0.001 * known.size) else np.inf


def unblurred_regions(
    values: Array, valid: Mask | None, typical: float, sigma: float, saturation: float
) -> Mask:
    """Saturated regions, and padding, whose rim jumps by more than the noise.

    A constant region that fades into its surroundings is a part of the scene. Each is judged with
    all pixels of its value that adjoin it, such as the tip of a wedge or the gaps between photons.
    """
    regions = constant_regions(values, 5, reach=10)
    if typical > _FAR_FROM_ZERO * sigma and (wedges := _zeros_at_border(values)).any():
        regions = wedges if regions is None else regions | wedges
    if regions is None:
        return np.zeros(values.shape, bool)
    known = np.ones(values.shape, bool) if valid is None else valid
    same = np.isin(values, np.unique(values[regions & known])) & known
    regions = ndimage.binary_propagation(regions & known, mask=same)
    labels, count = ndimage.label(regions)
    constants = np.zeros(count + 1)
    constants[labels] = values
    is_rim = known & ~regions & ((owners := ndimage.maximum_filter(labels, 3)) > 0)
    owners = owners[is_rim]
    steps = np.abs(values[is_rim] - constants[owners])
    nearby = ndimage.maximum_filter(np.where(known, values, -np.inf), 2 * _RISE + 1)[is_rim]
    jumps = _SHARP * np.maximum(abs(typical), nearby - constants[owners]) + 2 * sigma
    is_unblurred = (np.bincount(owners, steps - jumps, count + 1) > 0) | (constants >= saturation)
    is_unblurred[0] = False
    return np.asarray(is_unblurred[labels])


def _zeros_at_border(values: Array) -> Mask:
    """A slight rotation or shift leaves strips of zeros that are too thin to count as regions."""
    zeros, seeds = values == 0, np.zeros(values.shape, bool)
    for side in _SIDES:
        seeds[side] |= ndimage.minimum_filter1d(zeros[side], _LEAST_STRIP)
    return np.asarray(ndimage.binary_propagation(seeds, mask=zeros)) if seeds.any() else seeds


def interpolated_rim(padding: Mask) -> Mask:
    """Where a rotation or a deskew may have mixed the padding into the pixels.

    If the padding meets the border, the mixed pixels run on along that.
    """
    rim = widened(padding, MIXED)
    if padding.ndim == 3:  # a blank slice has mixed into nothing
        partial = padding & ~padding.all(axis=(1, 2), keepdims=True)
        rim |= ndimage.maximum_filter1d(partial, 3, axis=0)
    if any(padding[side].any() for side in _SIDES):
        for side in _SIDES:
            rim[side] = True
    return np.asarray(rim & ~padding)
