"""Telling speckle in decibels from other additive noise."""

import math

import numpy as np

from .. import gamma
from .constants import DECIBEL_TEST as TEST
from .flat_patches import FlatPatches
from .patches import mostly_complete
from .prediction import Prediction
from .statistics import median


def looks_like_decibels(prediction: Prediction, is_additive: bool) -> bool:
    """Whether the noise is skewed downwards as far as log speckle of its size in dB would be.

    Calibrated backscatter is mostly negative, which makes weaker evidence enough.
    """
    is_plausible = is_additive or prediction.context.scale.centre < 0
    if not is_plausible or np.abs(prediction.mean).max() > TEST.furthest:
        return False
    if (values := mostly_complete(prediction.grid.patches.values)) is None:
        return False
    patches = prediction.grid.patches.among(values)
    flat = FlatPatches(patches, np.ones_like(patches.mean), expect_correlation=True)
    sigma = math.sqrt(flat.spectrum.variance)
    nepers = sigma / gamma.DB_PER_NEPER
    if not TEST.deviation[0] < nepers < TEST.deviation[1]:
        return False
    second, third = gamma.log_cumulants(gamma.looks_from_log_variance(nepers**2))
    expected = third / second**1.5
    skewness, error = flat.skewness()
    lowest = TEST.most_skewness * expected
    if median(patches.mean) < -TEST.negative_deviations * sigma:
        highest = min(
            TEST.negative_least_skewness * expected, -TEST.negative_standard_errors * error
        )
        return lowest - TEST.negative_margin < skewness < highest
    highest = min(TEST.least_skewness * expected, -TEST.standard_errors * error)
    return is_additive and lowest < skewness < highest
