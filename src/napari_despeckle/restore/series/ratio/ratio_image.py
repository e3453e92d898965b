"""How one date departs from the super-image: its own brightness, colour and changes.

A ratio image is mostly level, so it is restored at half the resolution, where it has less noise.
"""

from dataclasses import replace

import numpy as np

from ...._types import Array, Progress
from ....noise.estimation.blur_weights import BlurWeights
from ....numerics.cells import blurred
from ...observed import Observed
from ...priors.base import Prior
from .constants import COARSE_SIGMA, LEAST_DIFFERENCE_VARIANCE, TINY, Constants
from .date import Date
from .super_image import SuperImage, posed


def restored_ratio(
    date: Date, common: SuperImage, prior: Prior, constants: Constants, progress: Progress
) -> Array:
    """Per cell, on the scale of differences."""
    variable = date.variable
    if variable.domain:
        ratio, variance = date.x / (common.restored + TINY), date.variance
    else:  # the mean holds some of the date's own noise, which cancels
        ratio = date.x - common.mean
        variance = (date.variance - common.variance) * (1 - common.shared)
        variance = np.maximum(variance, LEAST_DIFFERENCE_VARIANCE * date.variance)
    cells, variance = date.cells(ratio), date.per_datum(variance)

    coarse = variable.log(date.local_mean(cells, COARSE_SIGMA))
    slope_of_noise = date.area * variance / (32 * np.pi * COARSE_SIGMA**4)
    slope = blurred(squared_slope(coarse), COARSE_SIGMA) / (constants.level_slope * slope_of_noise)
    levelness = 1 / (1 + np.minimum(slope, 1e6) ** 2)
    noise_factor = prior.at_edges + levelness * (constants.level_ratio_noise - prior.at_edges)

    # What a mean over 2 x 2 pixels leaves of the variance, and of the correlation.
    *deep, down, across = date.correlation
    share = (1 + down) * (1 + across) / 4
    correlation = [*deep, *((c + 2 * c**4 + c**9) / (2 + 2 * c) for c in (down, across))]
    prior = replace(
        prior.adapted(BlurWeights(0, 0)),
        strength=constants.ratio_strength * prior.strength,
        spacing=(*prior.spacing[:-2], *(2 * step for step in prior.spacing[-2:])),
    )
    valid = None if date.support is None else date.support > 0
    seen = Observed(date.per_datum(cells), valid, noise_factor * np.sqrt(share * variance))
    looks = date.looks / share
    prior, seen = posed(prior, variable.domain, seen, correlation, looks)
    return variable.log(prior.draft(seen, progress))


def squared_slope(cells: Array) -> Array:
    down, across = (
        np.diff(cells, axis=axis, append=np.take(cells, [-1], axis)) for axis in (-2, -1)
    )
    return np.asarray(down * down + across * across)
