"""From the reader's level in each patch to the numbers of a family's model."""

import math

import numpy as np

from ..._types import Array, Mask
from .. import gamma
from ..models import Gaussian, Mixed, NoiseModel, Poisson, Speckle, Ultrasound, tidy_correlation
from .patches import quantiles
from .reader import Reading

_SHAPES = np.geomspace(1e-3, 1e2, 41)[:, None]
# Under this, correlation is as likely to be fine texture, and barely changes the result.
_NEGLIGIBLE = 0.09
_MOST_PATCHES = 1500


def midmean(values: Array, weights: Array) -> Array:
    """The weighted mean of the last axis's middle third. Unlike a median, it never jumps."""
    order = np.argsort(values)
    order += np.arange(0, values.size, values.shape[-1]).reshape(*values.shape[:-1], 1)
    ends = weights.take(order).cumsum(-1)
    shares = (3 * ends / ends[..., -1:]).clip(1, 2) - 1
    shares[..., 1:] -= shares[..., :-1].copy()
    return np.asarray((shares * values.take(order)).sum(-1))


def speckle_share(looks: float) -> float:
    """Of a scan's grain. Once a scanner has compounded, half of its variance shows the tissue."""
    return math.sqrt(np.interp(looks, (6, 10), (1, 0.5)))


def model_of(reading: Reading, family: str) -> NoiseModel:
    """Where the level varies, the model has its median."""
    usable = reading.grid.usable
    u, log, weight = reading.mean[usable], reading.log_deviation[usable], reading.weight[usable]
    is_white = max(reading.correlation) < _NEGLIGIBLE
    correlation = 0.0 if is_white else tidy_correlation(reading.correlation)

    def factor(deviation: Array | float) -> float:
        return math.exp(midmean(log - np.log(np.maximum(deviation, 1e-150)), weight))

    if family == "gaussian":
        # If the level follows the signal, this is its root mean square, without point targets.
        variance = np.exp(2 * (np.minimum(log, quantiles(log, 0.75)[0] + 0.7) - log.mean()))
        is_constant = reading.varies or reading.chances["gaussian"] > 0.5
        sigma = factor(1.0) if is_constant else math.exp(log.mean()) * math.sqrt(variance.mean())
        return Gaussian(sigma, correlation)
    if family == "ultrasound":
        looks = round(reading.looks, 1)
        return Ultrasound(factor(1.0) * speckle_share(looks), looks, correlation)
    if family == "db":
        variance = (factor(1.0) * math.log(10) / 10) ** 2
        return Speckle(gamma.looks_from_log_variance(variance), family, correlation)
    if family == "intensity":
        return Speckle(factor(np.abs(u)) ** -2, family, correlation)
    if family == "amplitude":
        return Speckle(gamma.looks_from_amplitude(factor(np.abs(u))), family, correlation)
    if family == "mixed":
        knees = _SHAPES * (quantiles(np.abs(u), 0.99)[0] or 1.0)
        knee = float(knees[_best(reading, np.hypot(knees, u)), 0])
        cv = factor(np.hypot(knee, u))
        return Mixed(cv * knee, cv, correlation)
    # Read noise and offset shift the same line, so only one of them can be measured.
    dark, bright = quantiles(u, 0.01, 0.99)
    zeros = dark - _SHAPES * (bright - dark + math.exp(log.min()))
    lines = np.sqrt(np.maximum(u, dark) - zeros)
    best = _best(reading, lines)
    gain, zero = factor(lines[best]) ** 2, float(zeros[best, 0])
    return Poisson(gain, math.sqrt(max(-gain * zero, 0)), max(zero, 0), correlation)


def _best(reading: Reading, deviations: Array) -> int:
    """Which row, up to a factor, follows the usable patches best.

    If the level varies too, only the difference between nearby patches tells of the law.
    """
    usable = reading.grid.usable
    log, weight = (one[usable].astype("f4") for one in (reading.log_deviation, reading.weight))
    deviations = np.log(deviations / deviations.max(axis=1, keepdims=True) + 1e-30, dtype="f4")
    if reading.varies and (pairs := _nearby(usable)).size:
        a, b = pairs[:, :: -(-pairs.shape[1] // _MOST_PATCHES)]
        errors = log[a] - log[b] - (deviations[:, a] - deviations[:, b])
        weight = np.minimum(weight[a], weight[b])
    else:
        errors = log - deviations
        errors -= np.einsum("ij,j->i", errors, weight**2)[:, None] / np.sum(weight**2)
    return int(np.argmin(np.sqrt(np.square(errors * weight) + 1).sum(axis=1)))


def _nearby(usable: Mask) -> Array:
    """(2, pairs) of usable patches that lie two apart, counted among the usable ones."""
    index = np.where(usable, usable.cumsum().reshape(usable.shape) - 1, -1)
    along = (np.stack([one[:, 2:], one[:, :-2]]) for one in (index, index.swapaxes(1, 2)))
    pairs = np.concatenate([one.reshape(2, -1) for one in along], 1)
    return np.asarray(pairs[:, (pairs >= 0).all(axis=0)])
