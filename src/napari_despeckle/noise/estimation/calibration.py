"""Refining the network's estimate of even noise, by a measurement on the flattest patches.

The network is good to a few percent. The spectrum of flat patches is as exact as their number
allows, provided that each holds several independent samples, and that some are flat at all.
"""

import math

import numpy as np

from ..._types import Array
from ..correlation import all_correlations
from ..families import NoiseModel, family_of
from .clipping import bounds_of
from .constants import CALIBRATION
from .patches import Patches, mostly_complete, rows_of
from .prediction import Prediction
from .statistics import median


def calibrated(model: NoiseModel, prediction: Prediction) -> NoiseModel:
    """The measured model if it roughly agrees with this one, and otherwise this one."""
    family = family_of(model)
    if family.is_scan or max(prediction.correlation) > CALIBRATION.most_correlation:
        return model
    if family.quantum and prediction.patch_noise.is_impulsive:
        return model  # the flattest patches are merely those that no photon hit
    floor, ceiling = bounds_of(prediction.grid.patches.values)
    values = _measurable(prediction, floor, ceiling)
    if values is None:
        return model
    measured: NoiseModel | None = family.measured(prediction.grid.patches.among(values))
    if measured is None:
        return model
    u = np.array([prediction.context.scale.centre])
    new, old = (float(family_of(one).deviation(u)[0]) for one in (measured, model))
    if max(all_correlations(measured)) > max(prediction.correlation) + CALIBRATION.more_correlation:
        return model
    if not old / CALIBRATION.agreement < new < old * CALIBRATION.agreement:
        return model
    if math.isinf(floor) and math.isinf(ceiling):
        return measured
    blended: NoiseModel = family_of(measured).scaled((old / new) ** (2 * CALIBRATION.network_share))
    return blended


def _measurable(prediction: Prediction, floor: float, ceiling: float) -> Array | None:
    """The pixels of the patches whose brightness keeps them clear of clipping."""
    patches, keep = prediction.grid.patches, prediction.grid.usable.ravel()
    if math.isfinite(floor) or math.isfinite(ceiling):
        margin = CALIBRATION.under_ceiling * np.exp(prediction.log_sigma.ravel())
        is_under = patches.mean + margin < ceiling
        clear = keep & is_under & (patches.mean - CALIBRATION.above_floor * margin > floor)
        if np.count_nonzero(clear) < CALIBRATION.least_unclipped * np.count_nonzero(keep):
            return None
        keep = clear
    complete = mostly_complete(rows_of(patches.values, keep))
    return None if complete is None else _lit(_without_dropouts(patches.among(complete)))


def _without_dropouts(patches: Patches) -> Array:
    """The pixels, with holes for exact zeros that stand apart from the noise's lower tail."""
    values = patches.values
    zero = values == 0
    if not zero.any():
        return values
    bright = patches.mean >= median(patches.mean)
    if not zero.any(axis=1)[bright].any():
        return values
    positive = values[bright] > 0
    smallest = np.min(values[bright], where=positive, initial=np.inf)
    tail_end = np.maximum(CALIBRATION.dropout_tail * patches.mean[bright, None], 1.01 * smallest)
    fewest = CALIBRATION.dropout_excess * np.count_nonzero(positive & (values[bright] <= tail_end))
    if not fewest < zero[bright].sum() < CALIBRATION.most_dropouts * positive.size:
        return values
    complete = mostly_complete(np.where(zero, np.nan, values))
    return values if complete is None else complete


def _lit(values: Array) -> Array:
    """The patches without mostly dark ones, if others abound. A stray count or two says little."""
    is_darkest, half = values == np.fmin.reduce(values, None), values.shape[1] // 2
    if np.count_nonzero(is_darkest) <= half:
        return values
    lit = np.count_nonzero(is_darkest, axis=1) <= half
    fewest = max(CALIBRATION.fewest_lit, int(CALIBRATION.least_lit * lit.size))
    return rows_of(values, lit) if fewest <= lit.sum() < lit.size else values
