"""The method behind ``quality="best"``: one pass of a small network, told the noise."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ...._types import Array, Mask, Progress
from ....noise.correlation import correlation_per_axis
from ....noise.likelihood import Likelihood
from ....numerics.smoothing import gaussian_blur
from ...context import Context
from ...observed import Observed
from ..base import Prior
from ..tv.corrections import smoothing
from ..tv.directional_tv import DirectionalTV
from .architecture import GRID
from .channels import Channels
from .encoding import encode_on_grid
from .movie_encoding import channels_of

# In deviations of the noise: the highest detail that is left to the network.
_TRUSTED = 15.0
# The excess over that is blurred by so many pixels, and multiplied, to give the share of TV.
_TOWERING_SIGMA, _TOWERING_GAIN = 3.0, 10
# Under this strength, the result fades into the source.
WEAKEST = 0.6
# The noise that the network is told of grows by this power of the strength.
_STRENGTH_POWER = 0.35
# Real scans have streaks and clumps even where neighbouring pixels hardly correlate.
_FINEST_SCAN = 0.3


def estimate(
    likelihood: Likelihood,
    values: Array,
    valid: Mask | None,
    sigma: Array | float,
    correlation: tuple[float, ...],
    fallback: Callable[[], Array],
    further: Channels | None = None,
) -> Array:
    """The estimate of w for a plane of any size. `sigma` is the noise's deviation in units of w.

    With `further` channels, the network that they are for restores it.

    Beside an edge that towers over the noise, a slight error in the share of it that the network
    keeps would exceed the noise. The w that `fallback` gives takes over there.
    """
    inside = tuple(slice(side) for side in values.shape)
    encoded = encode_on_grid(likelihood, values, valid, sigma, correlation, further)
    w = np.ascontiguousarray(encoded.restored()[inside])
    heights = np.abs(encoded.detail[inside] / sigma, dtype=np.float32)
    if heights.max() > _TRUSTED:
        excess = gaussian_blur(np.maximum(heights / _TRUSTED - 1, 0), _TOWERING_SIGMA)
        towering = np.clip(excess * _TOWERING_GAIN, 0, 1)
        if towering.max() > 0.01:
            w += towering * (fallback() - w)
    return w


@dataclass(frozen=True)
class Learned(Prior):
    tile = (512, 512)
    at_edges = 1.0
    takes_context = True

    @property
    def overlap(self) -> int:
        return max(5 * GRID, -(-self._variational.overlap // GRID) * GRID)

    @cached_property
    def likelihood(self) -> Likelihood:
        return super().likelihood

    @cached_property
    def _pilot(self) -> DirectionalTV:
        return replace(self._variational, strength=1.0)

    @cached_property
    def _variational(self) -> DirectionalTV:
        return DirectionalTV(self.noise, self.typical, self.strength, self.spacing)

    def restore(self, seen: Observed, progress: Progress) -> Array:
        return self.restore_in(seen, None, progress)

    def restore_with(self, seen: Observed, context: Context | None, progress: Progress) -> Array:
        return self.restore_in(seen, channels_of(context) if context else None, progress)

    def pilot(self, seen: Observed, progress: Progress) -> Array:
        return self._pilot.restore(seen, progress)

    def restore_in(self, seen: Observed, further: Channels | None, progress: Progress) -> Array:
        """As `restore`, by the network of the further channels if there are any."""
        likelihood, (values, valid, _) = self.likelihood, seen
        fallback = partial(self._variational.restore, seen, progress)
        if min(values.shape) < GRID:
            return fallback()
        progress(0.0)
        correlation, is_scan = correlation_per_axis(self.noise, 2), self.family.is_scan
        if is_scan:
            correlation = tuple(max(value, _FINEST_SCAN) for value in correlation)
        sigma = seen.relative_sigma * max(self.strength, WEAKEST) ** _STRENGTH_POWER
        w = estimate(likelihood, values, valid, sigma, correlation, fallback, further)
        if is_scan:  # whose beam blurs every edge, though the network would draw it sharp
            w += min(self.strength, 1) * smoothing(w, seen, np.ones(2))
        if self.strength >= WEAKEST:
            return w
        _, noisy, _ = likelihood.forward(values, lambda plane: plane)
        return np.asarray(noisy + self.strength / WEAKEST * (w - noisy))
