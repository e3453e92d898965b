"""A point spread function from an image of beads that are smaller than it."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from ..._notes import note
from ..._types import Array, Mask
from ..filling import filled
from .padding import dark_padding
from .support import trimmed

#: In voxels: the blur under which beads are looked for.
_SEARCH_SIGMA = 1.0
#: A bead stands out by so many deviations of the noise there.
_LEAST_DEVIATIONS = 8.0
#: Spots under this share of the brightest may be its rings. A clump is this much over the median.
_LEAST_SHARE, _CLUMP = 0.2, 1.7
#: In full widths at half maximum: how far the result reaches, and the least room around a bead.
_REACH, _ROOM = 8.0, 2.5
#: In voxels: the blurs that stand in where a finer one is lost in noise, and the deviations that
#: part the two.
_QUIETER_SIGMAS, _SIGNIFICANT = (0.8, 1.6, 3.2), 3.0
#: A background is flat if it varies by under this share of the peak, or as white noise does.
_FLAT, _WHITE = 0.02, 1.3
#: A background counts if it holds this share of all light. Smaller kernels than this have none.
_BACKGROUND_SHARE, _LEAST_SIDE = 0.1, 9
#: The share by which it may be lower in another slice.
_UNEVEN = 0.1
#: A bead is saturated if so many of its voxels hold the highest value, so many deviations up.
_FLAT_TOP, _SATURATING = 3, 30.0
#: A bead is whole if this share of its core is no hole.
_WHOLE = 0.97
#: The most voxels of an image of beads, of which several copies are held.
_MOST_VOXELS = 2**28


def check_beads(beads: Any, nodata: float | None) -> Array:
    """A float64 copy of a plane or a volume, with NaN in its holes."""
    shape = np.shape(beads)
    if len(shape) not in (2, 3) or 0 in shape:
        raise ValueError(f"beads must be one plane or volume, not of shape {shape}")
    if math.prod(shape) > _MOST_VOXELS:
        raise ValueError(f"beads is too large, at {shape}: crop it to a few dozen beads")
    array = np.ma.asarray(beads.compute() if hasattr(beads, "compute") else beads)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"beads must be an array of real numbers, not of {array.dtype}")
    values = np.array(np.ma.filled(array.astype(float), np.nan))
    values[np.isinf(values) | (np.ma.getdata(array) == nodata)] = np.nan
    if np.isnan(values).all():
        raise ValueError("beads holds only missing pixels: check the image and its nodata value")
    return values


def _deviation(differences: Array) -> float:
    differences = differences[~np.isnan(differences)]
    return 1.48 * float(np.median(np.abs(differences))) / math.sqrt(2) if differences.size else 0.0


def _noise_after(sigma: float, ndim: int) -> float:
    """What a Gaussian blur leaves of the deviation of white noise."""
    return float((2 * math.sqrt(math.pi) * sigma) ** (-ndim / 2))


class Background(NamedTuple):
    level: float
    deviation: float


def _rims(psf: Array) -> Array:
    """The pixels around each slice, in their order."""
    sides = psf[..., 0, :], psf[..., -1], psf[..., -1, ::-1], psf[..., ::-1, 0]
    return np.concatenate(sides, axis=-1)


def background_of(psf: Array) -> Background | None:
    """The flat offset under a spot, if it has one. It shows at the rim of the slice in focus."""
    plane = psf[np.unravel_index(psf.argmax(), psf.shape)[:-2]]
    if min(plane.shape) < _LEAST_SIDE:
        return None
    rim = _rims(plane)
    level, deviation = float(np.median(rim)), _deviation(np.diff(rim))
    height = psf.max() - level
    is_flat = rim.std() < max(_FLAT * height, _WHITE * deviation)
    is_spot = height > _LEAST_DEVIATIONS * deviation
    holds_light = abs(level) * psf.size > _BACKGROUND_SHARE * abs(psf.sum())
    # An aberrated PSF has haze at that rim too, but less of it in other slices.
    darkest = np.median(_rims(psf), axis=-1).min()
    is_everywhere = darkest > level - max(deviation, _UNEVEN * abs(level))
    is_background = is_flat and is_spot and holds_light and is_everywhere
    return Background(level, deviation) if is_background else None


def without(psf: Array, background: Background) -> Array:
    """Less its background, and smoothed where it is faint.

    Merely clipping the noise at 0 would leave an offset that outweighs the spot.
    """
    scales = [(psf - background.level, background.deviation)]
    for sigma in _QUIETER_SIGMAS if background.deviation else ():
        blurred = ndimage.gaussian_filter(scales[0][0], sigma)
        scales.append((blurred, background.deviation * _noise_after(sigma, psf.ndim)))
    result, _ = scales.pop()
    for finer, deviation in reversed(scales):
        share = np.clip(result / (_SIGNIFICANT * deviation), 0, 1) ** 2
        share = np.maximum(share, np.clip(np.abs(finer - result) / deviation - _SIGNIFICANT, 0, 1))
        result = result + share * (finer - result)
    return np.asarray(np.maximum(result, 0))


def _core(image: Array, peak: Array, level: float) -> tuple[Array, Array]:
    """The centroid of a spot above half its height, and its full width there along each axis."""
    half = (image[*peak] + level) / 2
    spans = []
    for axis, at in enumerate(peak):
        low = np.flatnonzero(image[*peak[:axis], :, *peak[axis + 1 :]] < half)
        spans.append(
            (low[low < at].max(initial=-1) + 1, low[low > at].min(initial=image.shape[axis]))
        )
    starts, stops = np.transpose(spans)
    box = tuple(map(slice, np.maximum(starts - 1, 0), stops + 1))
    centroid = ndimage.center_of_mass(np.maximum(image[box] - half, 0))
    return np.add(centroid, [part.start for part in box]), stops - starts


def offset_of(psf: Array) -> Array:
    """In voxels: how far its bright core lies from the centre of the array."""
    peak = np.array(np.unravel_index(psf.argmax(), psf.shape))
    if psf.max() == psf.min():
        return np.zeros(psf.ndim)
    return np.asarray(_core(psf, peak, float(psf.min()))[0] - np.array(psf.shape) // 2)


def averaged_beads(image: Array) -> Array:
    """The mean of the single beads in an image, centred, with no background. It sums to 1.

    NaN marks a hole, and padding is one too. A voxel counts for the nearest spot only. What no bead
    shows is taken from the opposite side.
    """
    valid = ~(np.isnan(image) | dark_padding(image))
    level = float(np.median(image[valid]))
    deviation = _deviation(np.diff(np.where(valid, image, np.nan)))
    background = Background(level, deviation)
    image = _without_hot_pixels(np.where(valid, image, level), background)
    smooth = ndimage.gaussian_filter(image, _SEARCH_SIGMA)
    top = smooth.max() - level
    least = _LEAST_DEVIATIONS * deviation * _noise_after(_SEARCH_SIGMA, image.ndim)
    if not top > least:
        raise ValueError(
            "beads shows no spot that stands out from its noise: use a brighter image of beads"
        )
    is_peak = (smooth == ndimage.maximum_filter(smooth, 3)) & (
        smooth > level + max(least, _LEAST_SHARE * top)
    )
    # A level top is one peak.
    labels, count = ndimage.label(is_peak, np.ones((3,) * image.ndim))
    peaks = np.array(ndimage.maximum_position(smooth, labels, range(1, count + 1)))
    heights = smooth[*peaks.T] - level
    centres, widths = (
        np.array(each) for each in zip(*(_core(smooth, p, level) for p in peaks), strict=True)
    )
    width = np.median(widths, axis=0)

    single = _single(centres / width, heights, np.array(image.shape) / width)
    single = _unsaturated(single, centres, image, background)
    single = _uncut(single, centres, width, valid)
    farthest = np.maximum(centres[single], np.array(image.shape) - 1 - centres[single]).max(axis=0)
    fitting = (np.array(image.shape) - 1) // 2
    halves = np.minimum(_REACH * width, np.minimum(farthest, fitting)).astype(int)
    steps = np.moveaxis(np.indices(2 * halves + 1), 0, -1) - halves
    total, weights = np.zeros((2, *steps.shape[:-1]))
    splines = ndimage.spline_filter(image - level, mode="nearest")
    owners = np.where(valid, _nearest_spot(centres, width, image.shape), -1)
    for i in single:
        known = _around(owners, centres[i].round().astype(int), halves) == i
        places = (centres[i] + steps[known]).T
        values = ndimage.map_coordinates(splines, places, mode="nearest", prefilter=False)
        total[known] += heights[i] * values
        weights += known * heights[i] ** 2
    unseen = weights == 0
    total[unseen], weights[unseen] = np.flip(total)[unseen], np.flip(weights)[unseen]
    mean = total / np.where(weights > 0, weights, np.inf)

    rest = background_of(mean)
    noise = deviation / math.sqrt(np.sum(heights[single] ** 2))
    psf = trimmed(without(mean, Background(rest.level if rest else 0.0, noise)))
    return np.asarray(psf / psf.sum())


def _nearest_spot(centres: Array, width: Array, shape: tuple[int, ...]) -> Array:
    """For each voxel, the index of the nearest of the centres. Distances count in their widths."""
    spots = np.full(shape, -1, np.int32)
    spots[*centres.round().astype(int).T] = np.arange(len(centres))
    return filled(spots, spots >= 0, 1 / width)


def _around(owners: Array, centre: Array, halves: Array) -> Array:
    """The box that reaches so far from the centre, with -1 beyond the border."""
    before, after = centre - halves, centre + halves + 1
    part = owners[tuple(map(slice, np.maximum(before, 0), after))]
    beyond = np.maximum(np.c_[-before, after - owners.shape], 0)
    return np.pad(part, beyond, constant_values=-1)


def _uncut(single: Array, centres: Array, width: Array, valid: Mask) -> Array:
    """Those of the `single` beads with no wide hole in their core, or all if each has one."""
    halves = np.ceil(width).astype(int)
    corners = np.maximum(centres[single].round().astype(int) - halves, 0)
    cores = (valid[tuple(map(slice, at, at + 2 * halves + 1))] for at in corners)
    is_whole = np.array([core.mean() > _WHOLE for core in cores])
    return single[is_whole] if is_whole.any() else single


def _without_hot_pixels(image: Array, background: Background) -> Array:
    """With their neighbours' median, slice by slice."""
    from ..spikes import CERTAIN, Noise, without_spikes  # numba is slow to import

    if not background.deviation:
        return image
    noise = Noise(lambda values: np.full_like(values, background.deviation))
    planes = image.reshape(-1, *image.shape[-2:])
    cleaned = [without_spikes(one, None, noise, CERTAIN, dead_too=False)[0] for one in planes]
    return np.reshape(cleaned, image.shape)


def _unsaturated(single: Array, centres: Array, image: Array, background: Background) -> Array:
    """Those of the `single` beads whose tops are not cut off, or all if every one is."""
    from scipy.spatial import KDTree

    ceiling = image.max()
    if not 0 < _SATURATING * background.deviation < ceiling - background.level:
        return single
    owners = KDTree(centres).query(np.argwhere(image == ceiling))[1]
    whole = single[np.bincount(owners, minlength=len(centres))[single] < _FLAT_TOP]
    if not whole.size:
        note("the beads are saturated, so the PSF is too wide: image them with less light")
    return whole if whole.size else single


def _single(centres: Array, heights: Array, extent: Array) -> Array:
    """Which spots are single beads, with room around them. Places count in their widths."""
    from scipy.spatial import KDTree

    distances = KDTree(centres).query(centres, 2)[0][:, 1]
    is_single = (distances > _ROOM) & (heights < _CLUMP * np.median(heights))
    if not is_single.any():
        raise ValueError(
            "beads shows no single bead, because they lie too close together or are too large: use "
            "fewer or smaller beads"
        )
    is_inside = ((centres > 1) & (centres < extent - 1)).all(axis=1)
    return np.flatnonzero(is_single & is_inside if (is_single & is_inside).any() else is_single)
