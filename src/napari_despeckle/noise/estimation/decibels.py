"""Telling speckle in decibels from other additive noise."""

import math

import numpy as np

from .. import gamma
from ..statistics import median
from .constants import DECIBEL_TEST as TEST
from .prediction import Prediction


def looks_like_decibels(prediction: Prediction, is_additive: bool) -> bool:
    """Whether the noise is skewed downwards as far as log speckle of its size in dB would be.

    Calibrated backscatter is mostly negative, which makes weaker evidence enough.
    """
    is_plausible = is_additive or prediction.context.scale.centre < 0
    if not is_plausible or np.abs(prediction.mean).max() > TEST.furthest:
        return False
    sigma = prediction.patch_noise.factor_on(1.0)
    nepers = sigma / gamma.DB_PER_NEPER
    if not TEST.deviation[0] < nepers < TEST.deviation[1]:
        return False
    second, third = gamma.log_cumulants(gamma.looks_from_log_variance(nepers**2))
    expected = third / second**1.5
    skewness, error = _skewness(prediction)
    lowest = TEST.most_skewness * expected
    if prediction.context.scale.centre < -TEST.negative_deviations * sigma:
        highest = min(
            TEST.negative_least_skewness * expected, -TEST.negative_standard_errors * error
        )
        return lowest - TEST.negative_margin < skewness < highest
    highest = min(TEST.least_skewness * expected, -TEST.standard_errors * error)
    return is_additive and lowest < skewness < highest


def _skewness(prediction: Prediction) -> tuple[float, float]:
    """That of the pixels in the flattest patches, and its standard error."""
    noise, grid = prediction.patch_noise, prediction.grid
    order = np.argsort(grid.patches.roughness[noise.usable.ravel()])
    flat = order[: math.ceil(TEST.flattest * order.size)]
    flat = flat[noise.variance[flat] <= TEST.edge * median(noise.variance[flat])]
    relative = noise.variance[flat] / noise.variance[flat].mean()
    moments = noise.skewness[flat] * relative**1.5
    return float(moments.mean()), TEST.overlap_error * float(moments.std()) / math.sqrt(flat.size)
