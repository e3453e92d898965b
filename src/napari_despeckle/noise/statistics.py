"""Robust statistics of a sample: (n, height, width) windows in which NaN marks a hole."""

import math

import numpy as np

from .._types import Array

#: The median absolute deviation of a Gaussian of unit variance.
MAD_OF_GAUSSIAN = 0.6745
# `typical_value` looks at every so many pixels. A prime follows no columns.
_STRIDE = 37
# Steps under this share of the values are those of floating-point numbers.
_FLOAT_STEPS = 1e-6
# So many gaps of under so many steps must each lie this near to a whole number of them.
_FEWEST_GAPS, _SMALL_GAP, _OFF_STEP = 8, 6.5, 0.1
# The smallest gap has up to so many steps.
_MOST_STEPS = 3
# `range_of` takes this quantile of the medians of blocks of this side, if it has so many of them.
_RANGE_QUANTILE, _RANGE_BLOCK, _FEWEST_BLOCKS = 0.995, 4, 20


def quantiles(values: Array, *shares: float) -> list[float]:
    """NumPy's quantiles of a row without NaN, sooner. On so few values, its formalities rule."""
    ordered, last = np.sort(values), values.size - 1
    places = (divmod(share * last, 1) for share in shares)
    ends = ((float(ordered[int(i)]), float(ordered[min(int(i) + 1, last)]), t) for i, t in places)
    return [low + t * (high - low) if t else low for low, high, t in ends]


def median(values: Array) -> float:
    return quantiles(values, 0.5)[0]


def midmean(values: Array, weights: Array) -> Array:
    """The weighted mean of the last axis's middle third. Unlike a median, it never jumps."""
    order = np.argsort(values)
    order += np.arange(0, values.size, values.shape[-1]).reshape(*values.shape[:-1], 1)
    ends = weights.take(order).cumsum(-1)
    shares = (3 * ends / ends[..., -1:]).clip(1, 2) - 1
    shares[..., 1:] -= shares[..., :-1].copy()
    return np.asarray((shares * values.take(order)).sum(-1))


def peak_of(values: Array) -> float:
    """The index of the highest, refined by a parabola through it and its two neighbours."""
    if not 0 < (k := int(values.argmax())) < values.size - 1:
        return float(k)
    before, top, after = values[k - 1 : k + 2].tolist()
    return float(k + (after - before) / (2 * (2 * top - before - after)))


def slope_weights(x: Array, instrument: Array, weight: Array) -> Array:
    """The w for which w . y is the slope of y against a noisy x, by an instrumental variable z.

    w = weight (z - mean z) / cov(z, x), or 0 if z does not rise with x. `weight` sums to 1.
    """
    centred = weight * (instrument - weight @ instrument)
    covariance = centred @ (x - weight @ x)
    return np.asarray(centred / covariance) if covariance > 0 else np.zeros_like(centred)


def difference_sigma(windows: Array) -> float:
    """The deviation of white noise from the differences of neighbours: MAD / (0.6745 sqrt(2))."""
    differences = np.concatenate([np.diff(windows, axis=axis).ravel() for axis in (1, 2)])
    differences = differences[~np.isnan(differences)]
    if differences.size < 4:
        return 0.0
    deviation = np.median(np.abs(differences - np.median(differences)))
    return float(deviation) / (MAD_OF_GAUSSIAN * math.sqrt(2))


def typical_value(sample: Array) -> float:
    """A median that leaves out holes and zero padding, or 0 if there is nothing else."""
    values = sample.ravel()
    for some in (values[::_STRIDE], values):
        if (data := some[~np.isnan(some) & (some != 0)]).size:
            return float(np.partition(data, middle := (data.size - 1) // 2)[middle])
    return 0.0


def _gaps_between(values: Array) -> Array:
    """From each distinct value to the next. NaN sorts last, and gives none."""
    gaps = np.diff(np.sort(values, None))
    return np.asarray(gaps[gaps > 0])


def smallest_step(values: Array) -> float:
    """The least difference between two of the values, which is a counter's gain. 0 if all agree."""
    steps = _gaps_between(values)
    return float(steps.min()) if steps.size else 0.0


def lies_on_steps(values: Array) -> bool:
    """Whether they are whole numbers times a unit. The small gaps between them then are too."""
    gaps = _gaps_between(values)
    if not gaps.size or gaps.min() < _FLOAT_STEPS * np.fmax.reduce(np.abs(values), None):
        return False
    steps = gaps / gaps.min()
    small = steps[steps < _SMALL_GAP]
    is_telling = small.size >= min(_FEWEST_GAPS, gaps.size)
    # Among few values, even the nearest two may lie several steps apart.
    parts = np.outer(np.arange(1, _MOST_STEPS + 1), small)
    return bool(is_telling and np.abs(parts - parts.round()).max(axis=1).min() < _OFF_STEP)


def contrast_of(sample: Array) -> float:
    """About the clean image's highest value less its lowest, from the means of small blocks."""
    side = _RANGE_BLOCK
    height, width = (size // side for size in sample.shape[1:])
    blocks = sample[:, : height * side, : width * side].reshape(
        len(sample), height, side, width, side
    )
    means = blocks.sum(axis=2).sum(axis=3) / side**2
    if (means := means[~np.isnan(means)]).size < _FEWEST_BLOCKS:
        return 0.0
    low, high = quantiles(means, 1 - _RANGE_QUANTILE, _RANGE_QUANTILE)
    return high - low


def range_of(sample: Array) -> float:
    """About the clean image's maximum: a high quantile of the medians of small blocks.

    Neither noise nor point targets lift it much.
    """
    side = _RANGE_BLOCK if min(sample.shape[1:]) >= 2 * _RANGE_BLOCK else 1
    height, width = (size // side for size in sample.shape[1:])
    blocks = np.abs(sample[:, : height * side, : width * side])
    medians = np.median(blocks.reshape(-1, height, side, width, side), axis=(2, 4))
    has_enough = np.count_nonzero(medians > 0) > _FEWEST_BLOCKS
    values = medians[medians > 0] if has_enough else abs(sample[abs(sample) > 0])
    return float(np.quantile(values, _RANGE_QUANTILE)) if values.size else 1.0
