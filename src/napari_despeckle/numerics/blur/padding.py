"""Constant regions that no blur can explain, and that would ring if they were taken as data."""

import numpy as np
from scipy import ndimage

from ..._types import Array, Mask
from ..padding import MIXED, constant_regions, widened

#: A strip of zeros is padding if it is so long, in an image so many deviations above zero.
_LEAST_STRIP, _FAR_FROM_ZERO = 5, 8
#: A sharp rim has this share of a typical value, and of the highest within so many pixels.
_SHARP, _RISE = 0.15, 2
#: A cubic spline rings into padding for so many pixels, until under this share of a typical value.
_SPLINE_REACH, _SPLINE_TAIL = 6, 1e-3
#: It rings into the data for so many pixels more than other interpolation mixes them.
_SPLINE_LOBES = 3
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
    is_far_from_zero = typical > _FAR_FROM_ZERO * sigma
    if is_far_from_zero and (tails := _spline_tails(values, typical)).any():
        regions = _sharp_regions(np.where(tails, 0, values), valid, typical, sigma, saturation)
        is_ringing = regions & tails & (np.abs(values) >= _SPLINE_TAIL * typical)
        return np.asarray(regions | widened(_across_slices(is_ringing, 1), _SPLINE_LOBES))
    return _sharp_regions(values, valid, typical, sigma, saturation)


def _sharp_regions(
    values: Array, valid: Mask | None, typical: float, sigma: float, saturation: float
) -> Mask:
    regions = constant_regions(values, 5, reach=10)
    if typical > _FAR_FROM_ZERO * sigma and (wedges := _at_border(values == 0)).any():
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


def _spline_tails(values: Array, typical: float) -> Mask:
    """Zeros at the border, with what a cubic spline may have rung into them ahead of their rim.

    Every second pixel of such a tail is negative, or has been clipped to zero.
    """
    padding = _at_border(np.abs(values) < _SPLINE_TAIL * typical)
    if not padding.any():
        return padding
    # A slice that was moved by only a few pixels has the tail, but no padding of its own.
    near = widened(_across_slices(padding, _SPLINE_REACH), _SPLINE_REACH)
    low = padding | (near & (values <= 0))
    between = ~widened(~widened(low, 1), 1) & (values < _SHARP * typical)
    return np.asarray(low | between)


def _across_slices(mask: Mask, reach: int) -> Mask:
    """With the same places in so many slices on either side. A blank slice mixes into nothing."""
    if mask.ndim < 3:
        return mask
    partial = mask & ~mask.all(axis=(1, 2), keepdims=True)
    return np.asarray(mask | ndimage.maximum_filter1d(partial, 2 * reach + 1, axis=0))


def _at_border(zeros: Mask) -> Mask:
    """A slight rotation or shift leaves strips of zeros that are too thin to count as regions."""
    seeds = np.zeros(zeros.shape, bool)
    for side in _SIDES:
        seeds[side] |= ndimage.minimum_filter1d(zeros[side], _LEAST_STRIP)
    return np.asarray(ndimage.binary_propagation(seeds, mask=zeros)) if seeds.any() else seeds


def interpolated_rim(padding: Mask) -> Mask:
    """Where a rotation or a deskew may have mixed the padding into the pixels.

    If the padding meets the border, the mixed pixels run on along that.
    """
    rim = widened(padding, MIXED) | _across_slices(padding, 1)
    if any(padding[side].any() for side in _SIDES):
        for side in _SIDES:
            rim[side] = True
    return np.asarray(rim & ~padding)


def without_padding(windows: Array) -> Array:
    """A sample with NaN in its padding and in the pixels that are mixed with that.

    The noise is not known yet. The usual step between neighbours stands in for it.
    """
    valid, steps = ~np.isnan(windows), np.abs(np.diff(windows))
    if not (steps := steps[steps > 0]).size:
        return windows
    typical = float(np.median(windows[valid & (windows != 0)]))
    sigma = float(np.median(steps))
    padding = unblurred_regions(np.where(valid, windows, typical), valid, typical, sigma, np.inf)
    padding &= windows < saturation_of(windows)
    if not padding.any():
        return windows
    rest = np.where(padding | interpolated_rim(padding), np.nan, windows)
    return windows if np.isnan(rest).all() else rest


def dark_padding(image: Array) -> Mask:
    """In an image of spots on a flat background: constant regions that lie well under that.

    With the pixels that are mixed with them. NaN marks a hole.
    """
    nothing, lowest = np.zeros(image.shape, bool), np.nanmin(image)
    for fill in {lowest, max(lowest, 0.0)}:
        is_fill = image == fill
        regions = constant_regions(np.where(is_fill, 0.0, np.nan), 5)
        seeds = _at_border(is_fill) | (nothing if regions is None else regions)
        if not seeds.any():
            continue
        padding = ndimage.binary_propagation(seeds, mask=is_fill)
        hidden = padding | interpolated_rim(padding)
        if not (rest := image[~hidden & ~np.isnan(image)]).size:
            continue
        dark, median = np.quantile(rest, (0.25, 0.5)) - fill
        if dark > median / 2 > 0:
            return np.asarray(hidden)
    return nothing
