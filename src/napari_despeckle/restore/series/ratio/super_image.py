"""What a cluster of dates has in common: their mean, and that mean restored."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...._types import Array, Mask, Progress
from ....noise.domains import Domain
from ....noise.families import Gaussian, NoiseModel, Speckle
from ....numerics.cells import blurred, doubled, halved
from ....numerics.smoothing import masked_blur
from ...observed import Observed
from ...priors.base import Prior
from .changes import changes
from .constants import DETAIL_PIXEL_SIGMA, DETAIL_WINDOW, TINY
from .date import Date


@dataclass(frozen=True)
class SuperImage:
    mean: Array
    restored: Array
    #: The finest of it, on the scale of differences, and per cell the mean square of that nearby.
    detail: Array
    detail_energy: Array
    #: Per cell: that of a pixel of the mean, if the dates' noise were independent.
    variance: Array
    #: The correlation of their noise.
    shared: float

    @classmethod
    def of(
        cls,
        dates: Sequence[Date],
        shared: float,
        prior: Prior,
        progress: Progress,
    ) -> "SuperImage":
        variable = dates[0].variable
        mean, valid = _weighted_mean(dates)
        independent, identical = _variances_of_mean(dates)
        deviation = doubled(np.sqrt((1 - shared) * independent + shared * identical), mean.shape)
        looks = sum(date.looks for date in dates)
        correlation = np.mean([date.correlation for date in dates], axis=0).tolist()
        seen = Observed(mean, valid, deviation)
        prior, seen = posed(prior, variable.domain, seen, correlation, looks)
        restored = prior.estimate(seen, progress)

        log = variable.log(restored)
        within_slices = np.array([0.01, DETAIL_PIXEL_SIGMA, DETAIL_PIXEL_SIGMA][-mean.ndim :])
        detail = log - masked_blur(within_slices, valid)(log)
        detail = detail if valid is None else detail * valid
        energy = blurred(halved(detail * detail), DETAIL_WINDOW)
        return cls(mean, restored, detail, energy, independent, shared)


def _weighted_mean(dates: Sequence[Date]) -> tuple[Array, Mask | None]:
    """Of the dates without their `changes`, and where any has data."""
    shape = dates[0].x.shape
    total, weights = np.zeros((2, *shape), np.float32)
    for date, change in zip(dates, changes(dates), strict=True):
        weight = doubled(date.weight, shape)
        if date.valid is not None:
            weight *= date.valid
        total += weight * (date.x if change is None else date.moved(date.x, -change))
        weights += weight
    return total / np.maximum(weights, TINY), None if weights.all() else weights > 0


def _variances_of_mean(dates: Sequence[Date]) -> tuple[Array, Array]:
    """Per cell: sum((w s)²) and sum(w s)², for the dates' weights w and deviations s."""
    weights = [
        one.weight if one.support is None else one.weight * (one.support + 1e-3) for one in dates
    ]
    pairs = zip(weights, dates, strict=True)
    parts = np.array([weight * np.sqrt(date.variance) for weight, date in pairs]) / sum(weights)
    return np.einsum("i...,i...->...", parts, parts), parts.sum(axis=0) ** 2


def posed(
    prior: Prior, domain: Domain | None, seen: Observed, correlation: Sequence[float], looks: float
) -> tuple[Prior, Observed]:
    """The prior for intensities of about these `looks`, or for other values, and what it sees.

    The map that is given with the values is their whole standard deviation.
    """
    each = tuple(correlation)
    model: NoiseModel = Speckle(looks, "intensity", each) if domain else Gaussian(1, each)
    prior = replace(prior, noise=model, typical=1.0 if domain else 0.0)
    assert seen.sigma_map is not None
    seen = seen._replace(sigma_map=seen.sigma_map * math.sqrt(looks)) if domain else seen
    return prior, seen
