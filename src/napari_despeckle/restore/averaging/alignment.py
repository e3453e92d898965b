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
from ...numerics.cells import BLOCK, doubled, halved, on_whole_blocks
from ...numerics.motion.flow import Reference
from ...numerics.motion.warp import shifted, warped
from ...numerics.smoothing import gaussian_blur, gaussian_taps
from ..observed import Observed
from . import kernels
from .constants import SHARED_ALLOWANCE, SHARED_BLOCK_SIGMA, SHARED_ERRORS, Constants
from .frame import Frame

_TINY, _LEAST_DEVIATION = 1e-6, 1e-36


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
    target: Target, neighbours: Mapping[int, Frame], constants: Constants, finest_level: int = 0
) -> Iterator[Aligned]:
    """The `neighbours` go by their lags. Each one's flow starts from that of the nearer one."""
    own, scale = target.values, target.scale
    reference = Reference.of(target.pilot, scale / np.float32(target.area**0.5), finest_level)
    cell_deviation = halved(target.deviation)
    noise_energy = 2 * variance_after_blur(target.correlation, constants.difference_sigma, 2)
    line, starts = np.empty((3, own.shape[1]), np.float32), dict[bool, Array]()
    for lag in sorted(neighbours, key=abs):
        moving = neighbours[lag].moving
        flow, starts[lag > 0] = reference.flow_to(moving, starts.get(lag > 0))
        values, kept = warped(moving.values[0], flow)
        presence = shifted(moving.presence[0], flow)
        cells = np.empty((3, *cell_deviation.shape), np.float32)
        kernels.compare(values, presence, own, scale, line, cells)
        support, difference, square = _block_means(cells)

        offset = _offset(support, difference, square, target.area, constants)
        offset = per_cell(offset)
        fine = gaussian_blur(cells[1] - offset * cells[0], constants.difference_sigma)
        energy = gaussian_blur(fine * fine, constants.energy_sigma)
        if support.min() < 1:
            energy /= np.maximum(gaussian_blur(cells[0], constants.energy_sigma), _TINY)
        excess = np.maximum(energy / noise_energy - constants.noise_allowance, 0)
        shared = _shared_noise(support, square / (1 + kept), target.area)
        yield Aligned(lag, values, presence, offset * cell_deviation, excess, shared)


def _block_means(cells: Array) -> Array:
    """Of fields that have whole blocks, and so can be halved as one plane."""
    blocks = halved(halved(cells.reshape(-1, cells.shape[-1])))
    return blocks.reshape(len(cells), -1, blocks.shape[-1])


def per_cell(blocks: Array) -> Array:
    for _ in range(2):
        blocks = doubled(blocks, (2 * blocks.shape[0], 2 * blocks.shape[1]))
    return blocks


def _samples_in(block_sigma: float, area: float) -> float:
    """The independent samples of the noise in a Gaussian window."""
    return 4 * math.pi * (BLOCK * block_sigma) ** 2 / area


def _offset(
    support: Array, difference: Array, square: Array, area: float, constants: Constants
) -> Array:
    """Per block, the mean difference m nearby, shrunk by m² / (m² + (n * its standard error)²).

    A block counts by 1 over its variance, so that a small change is not spread as an offset.
    """
    present = np.maximum(support, _TINY)
    weight = 1 / np.maximum((square / present - (difference / present) ** 2) / 2, 1)
    total = np.maximum(gaussian_blur(weight * support, constants.offset_block_sigma), _TINY)
    mean = gaussian_blur(weight * difference, constants.offset_block_sigma) / total
    variance = 2 / (total * _samples_in(constants.offset_block_sigma, area))
    return np.asarray(
        mean * (mean * mean / (mean * mean + constants.offset_deviations**2 * variance))
    )


def _shared_noise(support: Array, square: Array, area: float) -> Array:
    """Two planes whose noise correlates by c have 1 - c times the squared difference of others."""
    total = np.maximum(gaussian_blur(support, SHARED_BLOCK_SIGMA), _TINY)
    fresh = gaussian_blur(square, SHARED_BLOCK_SIGMA) / total
    error = np.sqrt(2 / (total * _samples_in(SHARED_BLOCK_SIGMA, area)))
    least = np.maximum(1 - SHARED_ALLOWANCE - SHARED_ERRORS * error, _TINY)
    return np.asarray(np.maximum(1 - fresh / least, 0) * (least > _TINY))


@lru_cache(64)
def variance_after_blur(correlation: tuple[float, ...], sigma: float, side: int = 1) -> float:
    """Of unit noise, in means of side x side pixels that are then blurred."""
    taps = gaussian_taps(sigma).astype(float)
    window = np.repeat(np.concatenate([taps[:0:-1], taps]), side) / side
    lags = np.subtract.outer(np.arange(window.size), np.arange(window.size)) ** 2
    return math.prod(float(window @ rho**lags @ window) for rho in correlation)
