"""The method of `directional_tv` for volumes, with slopes and blurs measured in true lengths.

The pilot is a short run of plain TV. A blurred one would thicken surfaces, on which a large share
of the voxels lie. `benchmarks/tune_volume.py` fits the constants.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Self

import numpy as np

from ...._types import Array, Progress
from ....noise.correlation import correlation_length, correlation_per_axis
from ....noise.estimation.blur_weights import UNKNOWN, BlurWeights
from ....numerics.cells import blurred, doubled, halved
from ....numerics.compiled.grid import Grid
from ....numerics.smoothing import gaussian_blur, masked_blur
from ....numerics.tv import metric, volume
from ....numerics.tv.steps import step_sizes
from ...observed import Observed
from ..base import Prior
from .directional_tv import HUBER, DirectionalTV


@dataclass(frozen=True)
class Constants:
    """Each is a value for white noise in cubic voxels, and two powers.

    One is of the noise's correlation length. The other is of the share of the three axes that
    links the voxels, which is 2/3 where the slices lie far apart.
    """

    pilot_weight: tuple[float, ...] = (0.8, 0.78, -0.92)
    weight: tuple[float, ...] = (1.02, 0.44, -1.01)
    pilot_sigma: tuple[float, ...] = (0.75, 0.5, -0.98)
    tensor_sigma: tuple[float, ...] = (0.55, 0.6, 0.0)
    #: The pilot's squared slope at which the weight falls markedly.
    edge: tuple[float, ...] = (0.0122, -0.27, 0.19)
    along: tuple[float, ...] = (0.248, 0.0, -0.04)
    #: The squared slope that the noise leaves in the pilot, which is no edge.
    floor: tuple[float, ...] = (0.00263, -0.08, 0.09)
    #: A factor on the weight in the first slice, whose voxels have no link to one before.
    first_slice: tuple[float, ...] = (1.27, 0.02, 0.1)


# The start is a blur of so many pixels, held within so many deviations of the noisy volume.
_START_SIGMA, _START_WITHIN = 0.8, 2.5
_LEAST_WEIGHT = 0.12
# In deviations of the noise: the highest lone voxel that is taken for a remnant of it.
_SPECK = 3.0
_LONGEST_LENGTH = 3.0
# Two slices are compared over so many pixels. Their link is halved where the energy of their
# blurred difference exceeds that of noise by so many times its own size.
_LIKENESS_SIGMA, _UNLIKE = 5.0, 4.0
# A slice starts to be restored alone under the first likeness, and is so wholly under the second.
_ALONE = 0.8, 0.4


def _without_specks(w: Array, most: Array | float) -> Array:
    """Each voxel within the range of its six neighbours, unless it lies more than `most` outside.

    The weight that suits a volume is too low to flatten the rarest outliers of its noise.
    """
    lowest, highest = np.full_like(w, np.inf), np.full_like(w, -np.inf)
    for axis in range(w.ndim):
        before, after = ((*[slice(None)] * axis, part) for part in (slice(-1), slice(1, None)))
        for own, other in (before, after), (after, before):
            np.minimum(lowest[own], w[other], out=lowest[own])
            np.maximum(highest[own], w[other], out=highest[own])
    held = np.minimum(np.maximum(w, lowest), highest)
    return np.where(np.abs(w - held) < most, held, w)


def _iterations(length: float, strength: float) -> int:
    return min(round(24 * length**0.3 * max(strength, 1) ** 0.7), 200)


@dataclass(frozen=True)
class VolumeTV(Prior):
    constants: Constants = Constants()
    blur_weights: BlurWeights = UNKNOWN
    tile = (64, 128, 128)
    seeks_beads = False

    @property
    def _correlation_length(self) -> float:
        return min(correlation_length(correlation_per_axis(self.noise, 3)), _LONGEST_LENGTH)

    @property
    def overlap(self) -> tuple[int, ...]:
        """Within slices it is a multiple of 4, which keeps all cells in phase across tiles."""
        reach = 2 + 0.45 * _iterations(self._correlation_length, self.strength)
        reaches = (reach * (min(self.spacing) / size) ** 0.5 for size in self.spacing)
        return tuple(
            math.ceil(one) if axis == self.slicing_axis else 4 * math.ceil(one / 4)
            for axis, one in enumerate(reaches)
        )

    def restore(self, seen: Observed, progress: Progress) -> Array:
        return self._turned(VolumeTV._in_slices, seen, progress)

    def estimate(self, seen: Observed, progress: Progress) -> Array:
        return self._turned(Prior.estimate, seen, progress)

    def _turned(self, method: Callable[..., Array], seen: Observed, progress: Progress) -> Array:
        """What the method gives once the slices lie across the first axis, turned back."""
        order = (self.slicing_axis, *(axis for axis in range(3) if axis != self.slicing_axis))
        correlation = correlation_per_axis(self.noise, 3)
        noise = replace(self.noise, correlation=tuple(correlation[axis] for axis in order))
        turned = replace(self, noise=noise, spacing=tuple(self.spacing[axis] for axis in order))
        seen = seen.mapped(lambda part: np.ascontiguousarray(part.transpose(order)))
        result = method(turned, seen, progress)
        return np.ascontiguousarray(result.transpose(np.argsort(order)))

    def _in_slices(self, seen: Observed, progress: Progress) -> Array:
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
        likeness = self._likeness_of_slices(noisy, seen) if len(values) > 1 else links[-1, :-1]
        links[-1, :-1] *= likeness
        factor = np.ones((len(values), 1, 1), np.float32)
        factor[0] = fitted(constants.first_slice)
        total, huber = _iterations(self._correlation_length, self.strength), HUBER / self.strength

        def iterate(prior: Array, first: int, count: int) -> None:
            tau = 0.3 / math.sqrt(max(self.strength, 1))
            for i, steps in enumerate(step_sizes(0, count, tau, 1.5 * count, linked), first):
                progress(i / total)
                volume.iterate(w, p, data, prior, likelihood.kind, likelihood.k, huber, *steps)

        weight = fitted(constants.pilot_weight) * self.strength
        prior = metric.plain_metric(links, weight)
        prior[-1] *= local * factor
        iterate(grid.plane(prior), 0, total // 3)
        pilot = masked_blur(fitted(constants.pilot_sigma) * reach, valid)(grid.crop(w))
        prior = metric.gradient_products(pilot, links)
        for part in prior[:-1]:
            part[:] = gaussian_blur(part / local**2, fitted(constants.tensor_sigma) * reach)
        weight, along = fitted(constants.weight) * self.strength, min(fitted(constants.along), 1.0)
        floor, gain = fitted(constants.floor), 1 / fitted(constants.edge)
        metric.tensor_to_metric(prior, links, weight, floor, gain, along, _LEAST_WEIGHT)
        prior[-1] *= local * factor
        prior = grid.plane(prior)
        iterate(prior, total // 3, total - total // 3)
        result = _without_specks(grid.crop(w), _SPECK * min(self.strength, 1) * local)
        self._blend_in_lone_slices(result, likeness, seen)
        return result

    def adapted(self, weights: BlurWeights) -> Self:
        return replace(self, blur_weights=weights)

    def _blend_in_lone_slices(self, w: Array, likeness: Array, seen: Observed) -> None:
        """Where a slice is like neither neighbour, the prior for planes does better."""
        noise = replace(self.noise, correlation=correlation_per_axis(self.noise, 3)[1:])
        flat = DirectionalTV(noise, self.typical, self.strength, self.spacing[1:])
        for k in range(len(w) if len(likeness) else 0):
            alike = likeness[max(k - 1, 0) : k + 1].max(axis=0)
            share = np.clip((_ALONE[0] - alike) / (_ALONE[0] - _ALONE[1]), 0, 1)
            if share.any():
                plane = seen.mapped(itemgetter(k))
                alone = flat.adapted(self.blur_weights).restore(plane, lambda _: None)
                w[k] += share * (alone - w[k])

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
