"""The joint estimate of a date, and its blend with the date as restored alone."""

import numpy as np

from ...._types import Array
from ....numerics.cells import blurred, doubled, halved
from ....numerics.pointwise import scaled_exp
from . import constants as chosen
from .constants import TINY, Constants
from .date import Date
from .ratio_image import squared_slope
from .super_image import SuperImage


def blended(
    date: Date,
    common: SuperImage,
    ratio: Array,
    alone: Array,
    correlation: float,
    constants: Constants,
) -> Array:
    """alone + t * step, where the step leads to the super-image times the ratio image.

    `correlation` is that of the date's scene with the others'.
    """
    variable, shape = date.variable, date.x.shape
    joint = date.moved(common.restored, ratio)
    if not variable.domain:
        joint = joint + doubled(_contrast_correction(date, common, date.residual(joint)), shape)
    step = doubled(_detail_gain(date, common, date.residual(joint), constants), shape)
    step *= common.detail
    step += variable.log(joint / (alone + TINY)) if variable.domain else joint - alone

    squares, products = date.cells(step * step), date.cells(date.residual(alone) * step)
    share = _joint_share(date, ratio, squares, products, correlation, constants)
    share *= _unrefuted(date, squares, products)
    step *= doubled(share, shape)
    if not variable.domain:
        return np.asarray(alone + step)
    return np.asarray(alone * scaled_exp(step, 1.0, 1.0))


def _contrast_correction(date: Date, common: SuperImage, residual: Array) -> Array:
    """Per cell, what a date needs to show the scene with its own contrast, as a bleached one does.

    A ratio image that is far under the noise is smoothed away, but over a wide window it can be
    measured. There, a + b * (the scene about its local mean) is fitted to the residual by ridge
    regression.
    """

    def mean(cells: Array) -> Array:
        on_data = cells if date.support is None else cells * date.support
        return date.local_mean(on_data, chosen.CONTRAST_WINDOW)

    pattern = halved(common.restored)
    pattern -= mean(pattern)
    misfit = date.per_datum(date.cells(residual))
    noise = date.area * date.variance / (16 * np.pi * chosen.CONTRAST_WINDOW**2)
    slope = mean(misfit * pattern) / (mean(pattern * pattern) + noise / chosen.LIKELY_CONTRAST**2)
    outweighed = np.clip(date.variance / common.variance / chosen.OUTWEIGHED - 1, 0, 1)
    return np.asarray(outweighed * (mean(misfit) + slope * pattern))


def _detail_gain(date: Date, common: SuperImage, residual: Array, constants: Constants) -> Array:
    """How much more strongly than the others the date shows the finest detail.

    Per window, the gain g minimises |residual - g * detail|² + ridge * g².
    """
    product = blurred(date.cells(residual * common.detail), chosen.DETAIL_WINDOW)
    ridge = constants.detail_ridge * date.area * date.variance
    return np.asarray(product / (common.detail_energy + ridge))


def _joint_share(
    date: Date,
    ratio: Array,
    squares: Array,
    products: Array,
    correlation: float,
    constants: Constants,
) -> Array:
    """The share t of the step that the date's pixels support.

    Per window, t minimises |residual - (t - bias) * step|² + ridge * (t - prior)². The prior is
    lower at the edge of a change, where each estimate knows something that the other does not.
    """
    noise = date.area * date.variance
    slope = blurred(squared_slope(blurred(ratio, chosen.EDGE_SIGMA)), chosen.EDGE_WINDOW)
    edge = slope / (slope + constants.edge_slope * noise)
    alike = float(np.interp(correlation, chosen.CORRELATIONS, chosen.PRIOR_WEIGHTS))
    prior = alike * (1 - constants.edge_discount * edge)
    bias, ridge = alike * constants.blend_bias, constants.blend_ridge * noise
    energy, product = (blurred(one, constants.blend_sigma) for one in (squares, products))
    return np.asarray(np.clip((product + bias * energy + ridge * prior) / (energy + ridge), 0, 1))


def _unrefuted(date: Date, squares: Array, products: Array) -> Array:
    """0 where the pixels are far likelier under the lone estimate, and 1 elsewhere.

    That spares a boat, which is too small for the window of `_joint_share`.
    """
    samples = max(8 * np.pi * chosen.SMALL_SIGMA**2 / date.area, 1)
    log_odds = blurred(squares / 2 - products, chosen.SMALL_SIGMA) * samples / date.variance
    refuted = blurred(np.clip(log_odds / chosen.CHANCE_LOG_ODDS - 1, 0, 1), chosen.REFUTED_SIGMA)
    return np.asarray(np.maximum(1 - chosen.REFUTED_GAIN * refuted, 0))
