"""The method of `directional_tv` for volumes, with slopes and blurs measured in true lengths.

The pilot is a short run of plain TV. A blurred one would thicken surfaces, on which a large share
of the voxels lie. `benchmarks/tune_volume.py` fits the constants.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...._types import Array, Progress
from ....noise.correlation import correlation_length, correlation_per_axis
from ....numerics.cells import blurred, doubled, halved
from ....numerics.compiled.grid import Grid
from ....numerics.smoothing import gaussian_blur, masked_blur
from ....numerics.tv import metric, volume
from ....numerics.tv.steps import step_sizes
from ...observed import Observed
from ..base import Prior
from .directional_tv import HUBER


@dataclass(frozen=True)
class Constants:
    """Each is a value for white noise in cubic voxels, and two powers.

    One is of the noise's correlation length. The other is of the share of the three axes that
    links the voxels, which is 2/3 where the slices lie far apart.
    """

    pilot_weight: tuple[float, ...] = (0.78, 0.65, -0.85)
    weight: tuple[float, ...] = (1.0, 0.62, -0.84)
    pilot_sigma: tuple[float, ...] = (0.62, 0.27, -0.5)
    tensor_sigma: tuple[float, ...] = (0.53, 0.53, -1.0)
    #: The pilot's squared slope at which the weight falls markedly.
    edge: tuple[float, ...] = (0.023, 0.0, 0.0)
    along: tuple[float, ...] = (0.28, 0.0, 0.0)


# The start is a blur of so many pixels, held within so many deviations of the noisy volume.
_START_SIGMA, _START_WITHIN = 0.8, 2.5
_LEAST_WEIGHT = 0.12
_LONGEST_LENGTH = 3.0
# Two slices are compared over so many pixels. Their link is halved where the energy of their
# blurred difference exceeds that of noise by so many times its own size.
_LIKENESS_SIGMA, _UNLIKE = 8.0, 8.0


def _iterations(length: float, strength: float) -> int:
    return min(round(24 * length**0.3 * max(strength, 1) ** 0.7), 200)


@dataclass(frozen=True)
class VolumeTV(Prior):
    constants: Constants = Constants()
    tile = (64, 128, 128)

    @property
    def _correlation_length(self) -> float:
        return min(correlation_length(correlation_per_axis(self.noise, 3)), _LONGEST_LENGTH)

    @property
    def overlap(self) -> tuple[int, ...]:
        reach = 2 + 0.45 * _iterations(self._correlation_length, self.strength)
        return tuple(math.ceil(reach * (min(self.spacing) / size) ** 0.5) for size in self.spacing)

    def restore(self, seen: Observed, progress: Progress) -> Array:
        likelihood, (values, valid, _), local = self.likelihood, seen, seen.relative_sigma
        reach = min(self.spacing) / np.array(self.spacing)
        linked = max(float(np.sum(reach**2, where=np.array(values.shape) > 1)), 1.0)

        def fitted(constant: tuple[float, ...]) -> float:
            return float(
                constant[0] * self._correlation_length ** constant[1] * (linked / 3) ** constant[2]
            )

        constants, grid = self.constants, Grid(values.shape)
        data, noisy, start = likelihood.forward(values, masked_blur(_START_SIGMA * reach, valid))
        within = _START_WITHIN * min(self.strength, 1) * local
        data, w = grid.plane(data), grid.plane(np.clip(start, noisy - within, noisy + within))
        links, p = metric.links_of(values.shape, valid, self.spacing), grid.zeros(3)
        links[-1, :-1] *= self._likeness_of_slices(noisy, seen)
        total, huber = _iterations(self._correlation_length, self.strength), HUBER / self.strength

        def iterate(prior: Array, first: int, count: int) -> None:
            tau = 0.3 / math.sqrt(max(self.strength, 1))
            for i, steps in enumerate(step_sizes(0, count, tau, 1.5 * count, linked), first):
                progress(i / total)
                volume.iterate(w, p, data, prior, likelihood.kind, likelihood.k, huber, *steps)

        weight = fitted(constants.pilot_weight) * self.strength
        prior = metric.plain_metric(links, weight)
        prior[-1] *= local
        iterate(grid.plane(prior), 0, total // 3)
        pilot = masked_blur(fitted(constants.pilot_sigma) * reach, valid)(grid.crop(w))
        prior = metric.gradient_products(pilot, links)
        for part in prior[:-1]:
            part[:] = gaussian_blur(part / local**2, fitted(constants.tensor_sigma) * reach)
        weight, along = fitted(constants.weight) * self.strength, min(fitted(constants.along), 1.0)
        gain = 1 / fitted(constants.edge)
        metric.tensor_to_metric(prior, links, weight, 0.0, gain, along, _LEAST_WEIGHT)
        prior[-1] *= local
        prior = grid.plane(prior)
        iterate(prior, total // 3, total - total // 3)
        return grid.crop(w)

    def _likeness_of_slices(self, noisy: Array, seen: Observed) -> Array:
        """A factor on each link across slices. It falls where two differ by far more than noise.

        So slices that the eye or the stage has moved against each other do not blur each other.
        """
        difference = np.diff(noisy, axis=0)
        if seen.sigma_map is not None:
            difference /= np.maximum(seen.sigma_map[1:], seen.sigma_map[:-1])
        if seen.valid is not None:
            difference *= seen.valid[1:] & seen.valid[:-1]
        area = correlation_length(correlation_per_axis(self.noise, 3)[1:]) ** 2
        noise = 2 * min(area / (4 * math.pi), 1)
        squares = halved(np.square(blurred(difference.clip(-1e4, 1e4), 1.0)))
        excess = np.maximum(blurred(squares, _LIKENESS_SIGMA / 2) / noise - 1, 0)
        return doubled(1 / (1 + np.square(excess / _UNLIKE)), difference.shape)
