"""The method behind ``quality="fast"``: the noise's own likelihood under a directional TV prior.

It minimises ``sum D(w) + sum weight |R grad w|`` in the variable w that gives the noise unit
variance. R and the weight come from the structure tensor of a blurred pilot. They make variation
cheap across an edge and dear along it, so flat areas take a weight that would wipe out detail
under plain TV. In these units the constants depend on the noise only through its grain.
`benchmarks/tune_fast.py` fits them. The weight stands a fifth above that fit: it costs 0.1 dB on
synthetic noise, and real noise, with its heavier tails, needs it.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from ..._types import Array, Progress
from ...noise.estimation.softness import Softness
from ...noise.models import correlation_per_axis, grain_of
from ...numerics.smoothing import gaussian_taps, masked_blur
from ...numerics.tv import primal_dual
from ...numerics.tv.data_terms import GAMMA
from ...numerics.tv.steps import step_sizes
from ..likelihood import Likelihood
from ..mean_refund import with_mean_refunded
from ..prior import Observed, Prior
from .softening import regained, rounding
from .steered_state import steered_state


@dataclass(frozen=True)
class Constants:
    """Each pair is a value for white noise, and the power of the grain that multiplies it."""

    weight: tuple[float, float] = (2.05, 0.22)
    pilot_sigma: tuple[float, float] = (0.95, -0.6)
    tensor_sigma: tuple[float, float] = (2.4, 0.35)
    #: Variation of the pilot that is put down to noise, in units of what noise alone gives.
    floor: tuple[float, float] = (1.15, 0.22)
    #: How much more it takes for the price to fall markedly, in the same units.
    edge: tuple[float, float] = (0.6, -0.55)
    #: How much variation along an edge counts, relative to variation across it.
    along: tuple[float, float] = (0.165, 0.4)
    #: The lowest price along an edge, relative to the weight. It keeps corners from staying noisy.
    least: tuple[float, float] = (0.12, 0.0)


#: Rounds TV's corner, so that gentle slopes do not turn into steps.
SOFTNESS = 0.015
# Beyond the grain that the constants were fitted to, the image counts as a magnified one.
_FITTED_GRAIN, _COARSEST_GRAIN = 3.0, 8.0
# The pilot is close wherever the image is flat. At strong edges its blur would linger, so the start
# stays this near the noisy image.
_START_WITHIN = 6.0
# In nepers.
_DEEPEST = 5.0
# A correction of less weight is not worth its time, and fades to 0.
_NEGLIGIBLE = 0.2


def _iterations(grain: float, strength: float) -> int:
    """Enough to leave an error far below the noise. Stronger smoothing has further to spread."""
    reach = max(strength, 1) * max(grain / _FITTED_GRAIN, 1)
    return min(round(16 * min(grain, _FITTED_GRAIN) ** 0.45 * reach**0.7), 300)


@dataclass(frozen=True)
class DirectionalTV(Prior):
    constants: Constants = Constants()
    #: The weights of the corrections in `softening`.
    softening: tuple[float, float] = (0.0, 0.0)
    tile = (1024, 512)

    @cached_property
    def _grain(self) -> float:
        return min(grain_of(correlation_per_axis(self.noise, 2)), _COARSEST_GRAIN)

    @property
    def size(self) -> Array:
        return np.asarray(self._grain**0.3 * min(self.spacing) / np.array(self.spacing))

    @property
    def overlap(self) -> int:
        """A multiple of 4, which keeps all grids of cells in phase across tiles."""
        return 4 * round(0.9 + 0.19 * _iterations(self._grain, self.strength))

    def _at_grain(self, constant: tuple[float, float]) -> float:
        return float(constant[0] * min(self._grain, _FITTED_GRAIN) ** constant[1])

    def _length(self, constant: tuple[float, float]) -> float:
        return self._at_grain(constant) * max(self._grain / _FITTED_GRAIN, 1)

    def restore(self, seen: Observed, progress: Progress) -> Array:
        w, data = self.unsoftened(seen, progress)
        rounded, given_back = self.softening
        result = w + rounded * rounding(w, seen, self.size) if rounded else w
        if given_back:
            result += given_back * regained(w, data, seen, self.likelihood, self.size)
        return result

    def adapted(self, softness: Softness) -> Self:
        rounded, given_back = (max(min(2 * one - _NEGLIGIBLE, one), 0) for one in softness)
        weights = rounded * min(self.strength, 1), given_back / max(self.strength, 1)
        return replace(self, softening=weights)

    def unsoftened(self, seen: Observed, progress: Progress) -> tuple[Array, Array]:
        w, density, data = self.minimise(seen, progress)
        return with_mean_refunded(w, density, self.likelihood, seen.valid), data

    def minimise(self, seen: Observed, progress: Progress) -> tuple[Array, Array, Array]:
        """The minimiser, the prior's value at each pixel, and the likelihood's data."""
        likelihood = self.likelihood
        state, data = self._start(likelihood, seen)
        count = _iterations(self._grain, self.strength)
        steps = step_sizes(0, count, 0.5 / math.sqrt(max(self.strength, 1)), decay=0.35 * count)
        softness = SOFTNESS / self.strength
        for first in range(0, len(steps), 72):
            progress(first / len(steps))
            batch = steps[first : first + 72]
            primal_dual.iterate(state, likelihood.kind, likelihood.k, softness, batch)
        return *primal_dual.unpack(state, seen.values.shape[1]), data

    def _start(self, likelihood: Likelihood, seen: Observed) -> tuple[Array, Array]:
        constants, (values, valid, field) = self.constants, seen
        pilot_sigma = self._length(constants.pilot_sigma)
        planes = likelihood.forward(values, masked_blur(pilot_sigma, valid))
        if likelihood.kind == GAMMA:  # the iterations would not lift the start out of a deep pit
            planes = (
                planes[0],
                np.maximum(planes[1], planes[2] - _DEEPEST / likelihood.k),
                planes[2],
            )
        noise_energy = _slope_energy(correlation_per_axis(self.noise, 2), values.shape, pilot_sigma)
        prices = (
            self._length(constants.weight) * self.strength,
            self._at_grain(constants.floor) * noise_energy,
            1 / (self._at_grain(constants.edge) * noise_energy),
            min(self._at_grain(constants.along), 1.0),
            min(self._at_grain(constants.least), 1.0),
        )
        sigma, within = self._length(constants.tensor_sigma), _START_WITHIN * min(self.strength, 1)
        return steered_state(planes, valid, self.spacing, sigma, prices, within, field), planes[0]


@lru_cache(64)
def _slope_energy(correlation: tuple[float, ...], shape: tuple[int, ...], sigma: float) -> float:
    """The mean squared slope of unit noise after a blur, along the axis where it is largest."""
    taps = gaussian_taps(sigma).astype(float)
    window = np.concatenate([taps[:0:-1], taps])
    spread = np.convolve(window, window)
    lags = np.arange(spread.size) - spread.size // 2
    # Along an axis of one or two pixels, the blur has nothing to average.
    alike = [min(c, 0.95) if size > 2 else 1.0 for c, size in zip(correlation, shape, strict=True)]
    same, next_door = (
        np.array([spread @ value ** (lags + shift) ** 2 for value in alike]) for shift in (0, 1)
    )
    return max(float(2 * same.prod() * (1 - next_door / same).max()), 1e-4)
