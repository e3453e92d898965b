"""Morozov's discrepancy principle, for methods that denoise by stopping early.

Their own rules know nothing of the noise, and on strong speckle leave much of it. Where the noise
is known, the method runs again on its own result until f - u holds a share of its variance.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._types import Array, Mask, Progress, share_of
from .request import WIDEST_OVERLAP, Resolved, mosaic_of
from .stops import Stop
from .tracing import joined

_MOST_RUNS = 16
#: In deviations of the noise. A larger misfit is a target's or an edge's, and counts as this much.
_LARGEST_MISFIT = 5.0
#: The quantile over which a pixel weighs no more for being brighter.
_BRIGHTEST = 0.9


def _misfit(noisy: Array, result: Array, sigma: float) -> float:
    """|f - u| / |sigma u|, which is 1 if just the noise was removed."""
    result = np.maximum(result, 1e-30)
    deviations = np.minimum(np.abs(noisy / result - 1) / sigma, _LARGEST_MISFIT)
    weights = np.minimum(result, np.quantile(result, _BRIGHTEST)) ** 2
    return math.sqrt(np.average(deviations**2, weights=weights))


def runs_needed(method: Resolved, sample: Array, share: float, tick: Progress) -> float:
    """The t >= 1 at which |f - u_t|² = share |sigma u_t|². It is fractional between runs."""
    noisy, valid = mosaic_of(sample)
    valid &= noisy > 0
    sigma, result, misfits = method.estimates.ratio_sigma, noisy, [0.0]
    while valid.any() and misfits[-1] < math.sqrt(share) and len(misfits) <= _MOST_RUNS:
        result = method.run(result, valid, lambda _: tick(0))[0].image
        misfit = _misfit(noisy[valid], result[valid], sigma)
        misfits.append(max(misfit, misfits[-1]))
    return max(float(np.interp(math.sqrt(share), misfits, range(len(misfits)))), 1.0)


@dataclass(frozen=True)
class Restarted:
    """A method on its own result. Of the last run, only the fraction in `runs` is taken."""

    resolved: Resolved
    runs: float = 1.0

    @property
    def overlap(self) -> int:
        return min(math.ceil(self.runs) * self.resolved.overlap, WIDEST_OVERLAP)

    def run(self, values: Array, valid: Mask | None, progress: Progress) -> tuple[Array, Stop]:
        count, stops = math.ceil(self.runs), []
        for k in range(count):
            result, stop = self.resolved.run(values, valid, share_of(progress, k, count))
            weight = min(self.runs - k, 1)
            values = result.image if weight == 1 else values + weight * (result.image - values)
            stops.append(stop)
        if count == 1:
            return values, stops[0]
        reason = "the restarts had removed as much as speckle can explain"
        history = np.concatenate([stop.history for stop in stops]).view(np.recarray)
        trace = joined([stop.trace for stop in stops])
        return values, Stop(len(history), reason, history, stops[0].parameters, trace)
