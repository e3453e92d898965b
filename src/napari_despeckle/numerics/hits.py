"""Cosmic rays and other hits: a few bright pixels that end as sharply as a hot pixel does.

They are judged as `spikes` are, with the ring around the hit in place of a pixel's neighbours.
"""

import numpy as np
from scipy import ndimage

from .._types import Array, Mask
from .filling import filled
from .spikes import HALO_SHARE, OVER_SPREAD, Evidence, Noise

#: In pixels: a hit is narrower than the first along one axis, and has at most the second in all.
_WIDEST, _LARGEST = 5, 24
#: Its pixels stand so many deviations over the opening, which noise alone exceeds by about 1.3.
#: Each also has this share of its neighbours' height.
_CANDIDATE, _FAINTEST = 6.0, 0.05
#: Its pixels have at least this share of the highest one's height on average. A point of light that
#: is no wider has most of its light in one.
_LEAST_FULLNESS = 0.35
_EIGHT = np.ones((3, 3), bool)


def without_hits(values: Array, valid: Mask | None, noise: Noise, evidence: Evidence) -> Array:
    """A plane with the mean of the ring around each hit in its place."""
    probe = values if valid is None else filled(values, valid)
    ground = ndimage.grey_opening(probe, (_WIDEST, _WIDEST))
    deviation = np.maximum(noise.deviation(ground), noise.quantum)
    deviation = deviation if noise.sigma_map is None else deviation * noise.sigma_map
    height = probe - ground
    is_high = height > np.maximum(
        _CANDIDATE * deviation, _FAINTEST * ndimage.maximum_filter(height, 3)
    )
    labels, count = ndimage.label(is_high, _EIGHT)
    if not count:
        return values
    near = ndimage.maximum_filter(labels, 3)
    ring, outer = near * ~is_high, ndimage.maximum_filter(near, 3) * (near == 0)

    def statistics(owners: Array, image: Array = probe) -> tuple[Array, Array, Array]:
        """Per label: the lowest, the mean and the highest of these pixels. NaN if it has none."""
        owner, pixels = owners[owners > 0], image[owners > 0].astype(float)
        low, high = np.full((2, count + 1), np.nan)
        np.fmin.at(low, owner, pixels)
        np.fmax.at(high, owner, pixels)
        sums, sizes = (np.bincount(owner, weights, count + 1) for weights in (pixels, None))
        return low, sums / np.where(sizes, sizes, np.nan), high

    low, mean, high = statistics(labels)
    ring_low, level, ring_high = statistics(ring)
    sigma, lead = statistics(labels, deviation)[1], low - ring_high
    halo = level - statistics(outer)[1]
    is_hit = (
        (np.bincount(labels.ravel()) <= _LARGEST)
        & (lead > np.maximum(evidence.lead * sigma, OVER_SPREAD * (ring_high - ring_low)))
        & (halo < np.maximum(HALO_SHARE * (low - level), evidence.halo * sigma))
        & (mean - level > _LEAST_FULLNESS * (high - level))
    )
    hit = is_hit[labels] if valid is None else is_hit[labels] & valid
    return np.where(hit, level[labels], values).astype(values.dtype) if hit.any() else values
