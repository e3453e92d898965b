"""Measuring the level and the correlation of even noise on the flattest patches.

The reader is good to a few percent. The spectrum of flat patches is as exact as their number
allows, provided that they hold several grains each, and that some are flat at all.
"""

import math

import numpy as np

from ..._types import Array
from ..models import (
    Correlation,
    Gaussian,
    Mixed,
    NoiseModel,
    Poisson,
    Speckle,
    Ultrasound,
    tidy_correlation,
)
from ..moments import deviation_of
from .clipping import bounds_of
from .flat_patches import FlatPatches
from .patches import EVEN, FX, FY, Patches, median, mostly_complete, rows_of
from .reader import Reading
from .speckle import fit_speckle

_COARSEST = 0.78
# A measurement that strays further than this factor from the reader was misled by texture.
_AGREEMENT = 1.25
_LIKELY_TILT = 0.4
# Of the noise's variance. Patches whose means vary less have one brightness.
_LEVEL = 0.04
# Texture, which would tilt the law, is weakest in these coefficients.
_FINE = 1.0 * (EVEN & (FX + FY >= 6))


def calibrated(model: NoiseModel, reading: Reading) -> NoiseModel:
    if isinstance(model, Ultrasound) or max(reading.correlation) > _COARSEST:
        return model
    values = _measurable(reading)
    measured = None if values is None else _measured(model, reading.grid.patches.among(values))
    if measured is None:
        return model
    u = np.array([reading.context.scale.centre])
    ours, theirs = (float(deviation_of(one, u)[0]) for one in (measured, model))
    return measured if theirs / _AGREEMENT < ours < theirs * _AGREEMENT else model


def _measurable(reading: Reading) -> Array | None:
    """The patches whose brightness keeps them clear of clipping."""
    values = reading.grid.patches.values
    keep, margin = reading.grid.usable.ravel(), 2.2 * np.exp(reading.log_deviation.ravel())
    floor, ceiling = bounds_of(values)
    mean = reading.mean.ravel()
    clear = keep & (mean + margin < ceiling) & (mean - 0.7 * margin > floor)
    if math.isfinite(floor) or math.isfinite(ceiling):
        if np.count_nonzero(clear) < 0.15 * np.count_nonzero(keep):
            return None
        keep = clear
    complete = mostly_complete(rows_of(values, keep))
    return (
        None if complete is None else _lit(_without_dropouts(reading.grid.patches.among(complete)))
    )


def _measured(model: Gaussian | Speckle | Poisson | Mixed, patches: Patches) -> NoiseModel | None:
    if isinstance(model, Speckle):
        return fit_speckle(patches.values, model.domain)
    variance = deviation_of(model, patches.mean) ** 2
    variance = np.maximum(variance, 0.05 * median(variance) + 1e-300)
    flat = FlatPatches(patches, variance, expect_correlation=bool(np.any(model.correlation)))
    factor = flat.spectrum.variance
    if not factor:
        return None
    correlation = tidy_correlation(flat.spectrum.correlation) if np.any(model.correlation) else 0.0
    if isinstance(model, Gaussian):
        return Gaussian(model.sigma * math.sqrt(factor), correlation)
    if isinstance(model, Poisson) and patches.mean.var() < _LEVEL * factor * variance.mean():
        return _by_skewness(flat, correlation)
    constant = model.sigma**2 - (model.gain * model.offset if isinstance(model, Poisson) else 0)
    on_constant, on_signal = factor * _tilt(flat, 1 - constant / variance)
    constant *= on_constant
    if isinstance(model, Mixed):
        return Mixed(math.sqrt(constant), model.cv * math.sqrt(on_signal), correlation)
    gain = model.gain * on_signal
    return Poisson(gain, math.sqrt(max(constant, 0)), max(-constant / gain, 0), correlation)


def _by_skewness(flat: FlatPatches, correlation: Correlation) -> Poisson:
    """One brightness says nothing of the law's slope, but photon noise is skewed by its gain."""
    u, variance = flat.patches.mean.mean(), flat.spectrum.variance * flat.variance.mean()
    gain = max(flat.skewness()[0], 0.02) * math.sqrt(variance)
    constant = variance - gain * u
    return Poisson(gain, math.sqrt(max(constant, 0)), max(-constant / gain, 0), correlation)


def _tilt(flat: FlatPatches, shares: Array) -> Array:
    """Factors on the variance's constant part, and on the part that makes up these `shares`."""
    x, power = (
        shares[flat.chosen],
        flat.patches.power(_FINE)[flat.chosen] / flat.variance[flat.chosen],
    )
    power = np.minimum(power / median(power), 2.5)
    centred = x - x.mean()
    slope = np.sum(centred * power) / (np.sum(centred**2) + power.var() / _LIKELY_TILT**2 + 1e-12)
    return np.asarray(np.maximum(1 + slope / power.mean() * (np.array([0, 1]) - x.mean()), 0.1))


def _without_dropouts(patches: Patches) -> Array:
    """Make holes of exact zeros that stand apart from the noise's lower tail."""
    values = patches.values
    zero = values == 0
    if not zero.any():
        return values
    mean = patches.mean
    bright = mean >= median(mean)
    if not zero.any(axis=1)[bright].any():
        return values
    positive = values[bright] > 0
    smallest = np.min(values[bright], where=positive, initial=np.inf)
    tail = positive & (values[bright] <= np.maximum(0.25 * mean[bright, None], 1.01 * smallest))
    if not 3 * tail.sum() < zero[bright].sum() < 0.15 * positive.size:
        return values
    complete = mostly_complete(np.where(zero, np.nan, values))
    return values if complete is None else complete


def _lit(values: Array) -> Array:
    """Leave out mostly dark patches if others abound: a stray count or two is no noise level."""
    is_darkest = values == np.fmin.reduce(values, None)
    if np.count_nonzero(is_darkest) <= values.shape[1] // 2:
        return values
    lit = np.count_nonzero(is_darkest, axis=1) <= values.shape[1] // 2
    return rows_of(values, lit) if max(40, lit.size // 10) <= lit.sum() < lit.size else values
