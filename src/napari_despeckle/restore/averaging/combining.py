"""From a plane and its neighbours to their mean, which any prior can then restore."""

import math
from collections.abc import Mapping
from typing import Protocol

import numpy as np

from ..._types import Array, Progress
from ...noise.families import NoiseModel
from ...noise.likelihood import Likelihood
from ..context import Average, Context, Exposure
from ..observed import Observed
from .alignment import Target, aligned, per_cell
from .constants import FITTED, LENIENCE, NEAREST_REACH
from .frame import Frame
from .mean import Mean


class Restorer(Protocol):
    """What the mean must know of the prior that will restore it. `Prior` explains each part."""

    @property
    def noise(self) -> NoiseModel: ...
    @property
    def likelihood(self) -> Likelihood: ...
    @property
    def strength(self) -> float: ...
    @property
    def is_quick(self) -> bool: ...
    @property
    def takes_context(self) -> bool: ...
    def pilot(self, seen: Observed, progress: Progress) -> Array: ...


def in_frame(seen: Observed, frame: Frame) -> Observed:
    """What is `seen`, with the values of the frame that was made from it."""
    height, width = seen.values.shape
    return seen._replace(values=np.ascontiguousarray(frame.values()[:height, :width]))


def combine(
    prior: Restorer,
    own: Observed,
    frame: Frame,
    neighbours: Mapping[int, Frame],
    progress: Progress,
    fine_reach: float = math.inf,
) -> tuple[Observed, Context | None]:
    """The mean of a plane and its neighbours, moved onto it, and its context if that is wanted.

    The neighbours go by their lags. Beyond the `fine_reach`, and for a quick prior, motion is
    followed at half the resolution.
    """
    pilot = prior.pilot(own, lambda _: progress(0.0))
    target = Target.of(frame, own, pilot, prior.likelihood, prior.noise)
    shares = (1, LENIENCE) if prior.takes_context else (1,)
    means = [Mean(target, one * FITTED.strictness, FITTED.taper, prior.strength) for one in shares]
    nearest = {}
    for other in aligned(target, neighbours, FITTED, 0 if prior.is_quick else fine_reach):
        progress(0.0)
        for mean in means:
            mean.add(other)
        if prior.takes_context and abs(other.lag) <= NEAREST_REACH:
            nearest[other.lag] = Exposure(other.values, other.presence, per_cell(other.shared))
    means[0].spare_spots()
    averages = [Average(mean.values(), mean.relative_sigma()) for mean in means]

    inside = tuple(slice(side) for side in own.values.shape)
    values = np.ascontiguousarray(averages[0].values[inside])
    seen = Observed(values, own.valid, averages[0].relative_sigma[inside] * own.relative_sigma)
    if not prior.takes_context:
        return seen, None
    strict, lenient = averages
    shared = means[0].shared()
    return seen, Context(own, target.values, target.scale, strict, lenient, shared, nearest)
