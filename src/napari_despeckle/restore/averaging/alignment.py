"""Moving a plane's neighbours onto it, and measuring how far each then differs from it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..._types import Array
from ...noise.correlation import correlation_length, correlation_per_axis
from ...noise.families import NoiseModel
from ...noise.likelihood import Likelihood
from ...numerics.cells import halved, on_whole_blocks
from ...numerics.motion.flow import Reference
from ...numerics.motion.warp import warped
from ...numerics.smoothing import gaussian_taps
from ..observed import Observed
from . import kernels
from .comparison import Comparison
from .constants import Constants
from .frame import Frame

_LEAST_DEVIATION = 1e-36


@dataclass(frozen=True)
class Target:
    """The plane that is being restored. Its arrays lie on whole blocks."""

    values: Array
    #: A smooth estimate of it.
    pilot: Array
    #: That of its noise, and 1 over that. The latter is 0 where there are no data.
    deviation: Array
    scale: Array
    #: How fast that deviation grows with the signal.
    slope: Array
    correlation: tuple[float, ...]

    @classmethod
    def of(
        cls, frame: Frame, seen: Observed, pilot: Array, likelihood: Likelihood, model: NoiseModel
    ) -> "Target":
        """The `pilot` is in the likelihood's variable w, in which du/dw is the deviation."""
        pilot, deviation, slope = (
            on_whole_blocks(np.ascontiguousarray(one, np.float32))
            for one in (
                likelihood.inverse(pilot),
                likelihood.deviation(pilot) * seen.relative_sigma,
                likelihood.deviation_slope(pilot) + np.zeros_like(pilot),
            )
        )
        scale = frame.presence() / np.maximum(deviation, _LEAST_DEVIATION)
        return cls(frame.values(), pilot, deviation, scale, slope, correlation_per_axis(model, 2))

    @property
    def area(self) -> float:
        """The pixels that hold one independent sample of the noise."""
        return correlation_length(self.correlation) ** 2


@dataclass(frozen=True)
class Aligned:
    """A neighbour on the target's grid."""

    #: Its place in the series, less the target's.
    lag: int
    values: Array
    presence: Array
    #: Per cell: how much brighter it is over a wide window.
    offset: Array
    #: Per cell: the energy of its blurred difference beyond what noise gives, in units of that.
    excess: Array
    #: Per block: the correlation of its noise with the target's.
    shared: Array


def aligned(
    target: Target, neighbours: Mapping[int, Frame], constants: Constants, fine_reach: float
) -> Iterator[Aligned]:
    """The `neighbours` go by their lags. Each one's flow starts from that of the nearer one."""
    own, scale, area = target.values, target.scale, target.area
    reference = Reference.of(target.pilot, scale / np.float32(area**0.5), int(not fine_reach))
    noise_energy = 2 * variance_after_blur(target.correlation, constants.difference_sigma, 2)
    comparison = Comparison(own, scale, halved(target.deviation), area, noise_energy, constants)
    starts: dict[bool, Array] = {}
    for lag in sorted(neighbours, key=abs):
        moving = neighbours[lag].moving
        flow, starts[lag > 0] = reference.flow_to(
            moving, starts.get(lag > 0), int(abs(lag) > fine_reach)
        )
        values, presence, kept = warped(moving.values[0], moving.presence[0], flow)
        yield Aligned(lag, values, presence, *comparison.of(values, presence, kept))


def per_cell(blocks: Array) -> Array:
    """Doubled twice, each time bilinear between the centres."""
    height, width = blocks.shape
    cells = np.empty((4 * height, 4 * width), np.float32)
    kernels.spread(blocks, np.empty((height, 4 * width), np.float32), cells)
    return cells


@lru_cache(64)
def variance_after_blur(correlation: tuple[float, ...], sigma: float, side: int = 1) -> float:
    """Of unit noise, in means of side x side pixels that are then blurred."""
    taps = gaussian_taps(sigma).astype(float)
    window = np.repeat(np.concatenate([taps[:0:-1], taps]), side) / side
    lags = np.subtract.outer(np.arange(window.size), np.arange(window.size)) ** 2
    return math.prod(float(window @ rho**lags @ window) for rho in correlation)
