"""The method behind ``quality="fast"``: the noise's own likelihood under a directional TV prior.

It minimises ``sum D(w) + sum weight |R grad w|`` in the variable w that gives the noise unit
variance. R and the weight come from the structure tensor of a blurred pilot. They make variation
cheap across an edge and dear along it, so flat areas take a weight that would wipe out detail
under plain TV. In these units the constants depend on the noise only through its correlation
length. `benchmarks/tune_fast.py` fits them. The weight stands a fifth above that fit: it costs
0.1 dB on synthetic noise, and real noise, with its heavier tails, needs it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from ...._types import Array, Progress
from ....noise.correlation import correlation_length, correlation_per_axis
from ....noise.estimation.blur_weights import BlurWeights
from ....noise.likelihood import Likelihood
from ....numerics.smoothing import gaussian_taps, masked_blur
from ....numerics.tv import primal_dual
from ....numerics.tv.steps import step_sizes
from ...observed import Observed
from ..base import Prior
from .corrections import debiased, smoothing, twicing
from .steered_state import MetricWeights, gradient_products, steered_state


@dataclass(frozen=True)
class Constants:
    """Each pair is a value for white noise, and the power of the correlation length on it."""

    weight: tuple[float, float] = (2.05, 0.22)
    pilot_sigma: tuple[float, float] = (0.95, -0.6)
    tensor_sigma: tuple[float, float] = (2.4, 0.35)
    #: Variation of the pilot that is put down to noise, in units of what noise alone gives.
    floor: tuple[float, float] = (1.15, 0.22)
    #: How much more it takes for the weight to fall markedly, in the same units.
    edge: tuple[float, float] = (0.6, -0.55)
    #: How much variation along an edge counts, relative to variation across it.
    along: tuple[float, float] = (0.165, 0.4)
    #: The lowest weight along an edge, over the full one. It keeps corners from staying noisy.
    least: tuple[float, float] = (0.12, 0.0)


#: Huber's parameter. It rounds TV's corner, so that gentle slopes do not turn into steps.
HUBER = 0.015
# Beyond the correlation length that the constants were fitted to, the image counts as magnified.
_FITTED_LENGTH, _LONGEST_LENGTH = 3.0, 8.0
# The pilot is close wherever the image is flat. At strong edges its blur would linger, so the start
# stays this near the noisy image.
_START_WITHIN = 6.0
# A correction of less weight is not worth its time, and fades to 0.
_NEGLIGIBLE = 0.2
# The iterations for white noise, the powers of the correlation length and of the smoothing's reach
# by which they grow, and their limit.
_ITERATIONS, _LENGTH_POWER, _REACH_POWER, _MOST_ITERATIONS = 16, 0.45, 0.7, 300
# The first primal step, and the share of the iterations over which it decays.
_FIRST_STEP, _DECAY = 0.5, 0.35
# The iterations between two reports of progress.
_BATCH = 72


_NO_CORRECTIONS = BlurWeights(0.0, 0.0)


def _iterations(length: float, strength: float) -> int:
    """The number that leaves an error far below the noise. Strong smoothing spreads further."""
    reach = max(strength, 1) * max(length / _FITTED_LENGTH, 1)
    count = _ITERATIONS * min(length, _FITTED_LENGTH) ** _LENGTH_POWER * reach**_REACH_POWER
    return min(round(count), _MOST_ITERATIONS)


@dataclass(frozen=True)
class DirectionalTV(Prior):
    constants: Constants = Constants()
    #: Those of the `corrections`.
    blur_weights: BlurWeights = _NO_CORRECTIONS
    #: What steers it in place of the plane's own edges: see `steered_by`.
    products: Array | None = field(default=None, compare=False)
    tile = (1024, 512)
    allowance = 1.2
    is_quick = True
    seeks_beads = False

    @cached_property
    def _correlation_length(self) -> float:
        return min(correlation_length(correlation_per_axis(self.noise, 2)), _LONGEST_LENGTH)

    @property
    def size(self) -> Array:
        """Per axis, a factor on the blurs of the corrections."""
        return np.asarray(
            self._correlation_length**0.3 * min(self.spacing) / np.array(self.spacing)
        )

    @property
    def overlap(self) -> int:
        """A multiple of 4, which keeps all grids of cells in phase across tiles."""
        return 4 * round(0.9 + 0.19 * _iterations(self._correlation_length, self.strength))

    def _value_of(self, constant: tuple[float, float]) -> float:
        return float(constant[0] * min(self._correlation_length, _FITTED_LENGTH) ** constant[1])

    def _length_of(self, constant: tuple[float, float]) -> float:
        return self._value_of(constant) * max(self._correlation_length / _FITTED_LENGTH, 1)

    def restore(self, seen: Observed, progress: Progress) -> Array:
        return self._corrected(*self.minimise(seen, progress), seen)

    def estimate(self, seen: Observed, progress: Progress) -> Array:
        """As any prior's, but the test takes over the likelihood's data.

        It makes its own where zeros had to be lifted for a logarithm, which the pilot's blur does
        over too narrow a reach.
        """
        w, data = self.minimise(seen, progress)
        has_lifted = self.likelihood.is_logarithmic and seen.values.min() <= 0
        test = replace(self.test_against(seen), data=None if has_lifted else data)
        return test.finished(test.with_structure(self._corrected(w, data, seen)))

    def _corrected(self, w: Array, data: Array, seen: Observed) -> Array:
        """Both corrections are worked out from the minimiser, and then added to it in place."""
        on_smoothing, on_twicing = self.blur_weights
        corrections = []
        if on_smoothing:
            corrections.append((on_smoothing, smoothing(w, seen, self.size)))
        if on_twicing:
            corrections.append((on_twicing, twicing(w, data, seen, self.likelihood, self.size)))
        for weight, correction in corrections:
            correction *= weight
            w += correction
        return w

    def adapted(self, weights: BlurWeights) -> Self:
        on_smoothing, on_twicing = (max(min(2 * one - _NEGLIGIBLE, one), 0) for one in weights)
        weights = BlurWeights(
            on_smoothing * min(self.strength, 1), on_twicing / max(self.strength, 1)
        )
        return replace(self, blur_weights=weights)

    def steered_by(self, channels: Sequence[Observed]) -> Self:
        """The prior for any of these channels, which takes an edge in one for an edge in all.

        Their mean tensor varies less by chance than one channel's, so a smaller rise is an edge.
        """
        sigma = self._length_of(self.constants.pilot_sigma)

        def products_of(seen: Observed) -> Array:
            _, _, pilot = self.likelihood.forward(seen.values, masked_blur(sigma, seen.valid))
            return gradient_products(pilot, seen.valid, self.spacing)

        cells = products_of(channels[0])
        for other in channels[1:]:
            cells[:3] += products_of(other)[:3]
        cells[:3] /= len(channels)
        edge, power = self.constants.edge
        constants = replace(self.constants, edge=(edge / math.sqrt(len(channels)), power))
        return replace(self, constants=constants, products=cells)

    def minimise(self, seen: Observed, progress: Progress) -> tuple[Array, Array]:
        """The minimiser with the brightness that it lost at edges, and the likelihood's data."""
        likelihood = self.likelihood
        state, data = self._start(likelihood, seen)
        count = _iterations(self._correlation_length, self.strength)
        first_step = _FIRST_STEP / math.sqrt(max(self.strength, 1))
        steps = step_sizes(0, count, first_step, decay=_DECAY * count)
        huber = HUBER / self.strength
        for first in range(0, len(steps), _BATCH):
            progress(first / len(steps))
            batch = steps[first : first + _BATCH]
            primal_dual.iterate(state, likelihood.kind, likelihood.k, huber, batch)
        w, density = primal_dual.unpack(state, seen.values.shape[1])
        return debiased(w, density, likelihood, seen), data

    def _start(self, likelihood: Likelihood, seen: Observed) -> tuple[Array, Array]:
        constants, (values, valid, sigma_map) = self.constants, seen
        pilot_sigma = self._length_of(constants.pilot_sigma)
        data, noisy, pilot = likelihood.forward(values, masked_blur(pilot_sigma, valid))
        planes = data, noisy, pilot
        noise_energy = _slope_energy(correlation_per_axis(self.noise, 2), values.shape, pilot_sigma)
        weights = MetricWeights(
            self._length_of(constants.weight) * self.strength,
            self._value_of(constants.floor) * noise_energy,
            1 / (self._value_of(constants.edge) * noise_energy),
            min(self._value_of(constants.along), 1.0),
            min(self._value_of(constants.least), 1.0),
        )
        sigma, within = (
            self._length_of(constants.tensor_sigma),
            _START_WITHIN * min(self.strength, 1),
        )
        steering = sigma, weights, within, sigma_map, self.products
        return steered_state(planes, valid, self.spacing, *steering), data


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
