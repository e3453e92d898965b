"""How well a blur explains an image's spectrum, by the likelihood of Whittle (1953).

The periodogram P at each frequency is taken to be exponentially distributed about

    M = exp(features . coefficients) passed + level noise

`passed` is the power that the blur lets through, and the features describe the scene. Its
coefficients and the noise's level are fitted, and the misfit is the mean of P / M - log(P / M) - 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from scipy import fft, optimize

from ...._types import Array

#: The most rounds of Fisher's scoring, and the fall in the misfit at which they end.
_MOST_ROUNDS, _SETTLED = 25, 1e-5
#: A frequency with over so many times its expected power is a lattice's peak, and weighs less.
_PEAK = 8.0


class Fit(NamedTuple):
    misfit: float
    #: Those of the features, and last the logarithm of the noise's level.
    coefficients: Array
    #: At each frequency: the share of M that is the scene's, and P / M.
    share: Array
    ratio: Array


@dataclass(frozen=True)
class Spectrum:
    """Each array has an entry for each frequency, or for each group of like frequencies."""

    power: Array
    #: How many frequencies an entry stands for.
    counts: Array
    #: The noise's spectrum, up to a factor.
    noise: Array
    #: (entries, features). The first is a constant.
    features: Array
    #: The least and the most that each coefficient may be.
    bounds: Sequence[tuple[float, float]]

    def fit(self, passed: Array, start: Array | None = None) -> Fit:
        lows, highs = np.transpose([*self.bounds, (-np.inf, np.inf)])
        best = self._at(self._guess(passed) if start is None else start, passed)
        for _ in range(_MOST_ROUNDS):
            slopes = np.c_[self.features * best.share[:, None], 1 - best.share]
            weighted = slopes.T * self._weights
            root = np.linalg.cholesky(weighted @ slopes + 1e-7 * np.eye(len(lows)))
            pull = np.linalg.solve(root, weighted @ (np.minimum(best.ratio, _PEAK) - 1))
            room = lows - best.coefficients, highs - best.coefficients
            step = optimize.lsq_linear(root.T, pull, room, "bvls").x
            for length in 1, 0.3, 0.1, 0.01:
                if (
                    trial := self._at(best.coefficients + length * step, passed)
                ).misfit < best.misfit:
                    break
            else:
                break
            fall, best = best.misfit - trial.misfit, trial
            if fall < _SETTLED:
                break
        return best

    @cached_property
    def _weights(self) -> Array:
        return np.asarray(self.counts / self.counts.sum())

    def _guess(self, passed: Array) -> Array:
        """A line through the logarithms of what stands out from the noise."""
        level = np.quantile(self.power / self.noise, 0.1)
        weights = np.sqrt(self._weights) * np.where(self.power > 4 * level * self.noise, 1, 1e-3)
        logs = np.log(self.power / passed)
        line = optimize.lsq_linear(
            self.features * weights[:, None], logs * weights, np.transpose(self.bounds), "bvls"
        )
        return np.append(line.x, np.log(level))

    def _at(self, coefficients: Array, passed: Array) -> Fit:
        scene = np.exp(np.clip(self.features @ coefficients[:-1], -200, 200)) * passed
        expected = scene + np.exp(np.clip(coefficients[-1], -200, 200)) * self.noise
        ratio = self.power / expected
        logs, capped = np.log(ratio), np.minimum(ratio, _PEAK)
        misfits = capped - 1 - logs + _PEAK * np.maximum(logs - np.log(_PEAK), 0)
        return Fit(float(self._weights @ misfits), coefficients, scene / expected, ratio)


def periodogram(boxes: Array, tapers: Sequence[Array]) -> Array:
    """The mean over boxes along the first axis, on the grid of `rfftn`. It is nowhere 0."""
    window, axes = reduce(np.multiply.outer, tapers), tuple(range(1, boxes.ndim))
    means = np.sum(boxes * window, axis=axes, keepdims=True) / window.sum()
    power = np.mean(np.abs(fft.rfftn((boxes - means) * window, axes=axes)) ** 2, axis=0)
    return np.asarray(np.maximum(power / power.max(), 1e-16))


def passed_power(psf: Array, tapers: Sequence[Array]) -> Array:
    """The expected `periodogram` of white noise that has gone through the PSF.

    It is the transform of the PSF's autocorrelation times that of the window.
    """
    sides = [fft.next_fast_len(2 * side - 1, real=True) for side in psf.shape]
    covariance = fft.irfftn(np.abs(fft.rfftn(psf, sides)) ** 2, sides)
    for axis, (taper, side) in enumerate(zip(tapers, psf.shape, strict=True)):
        lags = np.arange(1 - min(side, len(taper)), min(side, len(taper)))
        overlaps = np.correlate(taper, taper, "full")[len(taper) - 1 + lags] / (taper @ taper)
        folding = np.zeros((len(taper), sides[axis]))
        folding[lags, lags] = overlaps
        covariance = np.moveaxis(np.tensordot(folding, covariance, (1, axis)), 0, axis)
    return np.asarray(np.maximum(fft.rfftn(covariance).real, 1e-12))


def hann(length: int) -> Array:
    return np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
