"""The second pass over a volume, which revises each slice in the light of its restored neighbours.

The residuals of the first pass hold whatever it missed, and hardly any of the change from slice to
slice. So they can be averaged across slices where the slices themselves cannot. The network
restores the first estimate plus that mean, and sees the estimates of the next slices too.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...._types import Array, Region
from ....noise.likelihood import Likelihood
from ....numerics.cells import halved, on_whole_blocks
from ....numerics.compiled.jit import kernel
from ....numerics.compiled.simd import LANES, load, maximum, minimum, splat, sqrt, store
from ...observed import Observed
from .architecture import NEAREST_LAGS
from .channels import Channels
from .packing import Difference, Named

#: How many slices on each side the second pass reads.
REVISION_REACH = 3
#: In slices: the blurs of the two means of the residuals.
_NARROW_SIGMA, _WIDE_SIGMA = 1.45, 3.0
#: A factor on the noise that the network is told of. The first pass has fitted some of it.
_NOISE_LEFT = 0.95


@dataclass(frozen=True)
class Draft:
    """A slice after the first pass, on whole blocks and in linear values."""

    estimate: Array
    #: That of its noise.
    deviation: Array
    #: In those deviations. It is 0 in holes, as the presence is.
    residual: Array
    presence: Array

    @classmethod
    def of(cls, own: Observed, w: Array, likelihood: Likelihood) -> "Draft":
        estimate = likelihood.inverse(w)
        deviation = np.maximum(likelihood.deviation(w) * own.relative_sigma, 1e-36)
        presence = _ones(w.shape) if own.valid is None else own.valid
        residual = ((own.values - estimate) * presence / deviation).clip(-1e4, 1e4)
        return cls._of_planes(estimate, deviation, residual, presence)

    @classmethod
    def _of_planes(cls, *planes: Array) -> "Draft":
        return cls(*(on_whole_blocks(np.ascontiguousarray(one, np.float32)) for one in planes))

    def within(self, region: Region) -> "Draft":
        presence = self.presence[region]
        planes = self.estimate[region], self.deviation[region], self.residual[region]
        return self._of_planes(*planes, _ones(presence.shape) if presence.all() else presence)


@lru_cache(4)
def _ones(shape: tuple[int, ...]) -> Array:
    """The presence that slices without holes share."""
    return np.ones(shape, np.float32)


@lru_cache(32)
def _window(lags: tuple[int, ...], sigma: float, correlation: float) -> tuple[Array, float]:
    """Gaussian taps, and the factor by which the correlation raises the variance of their sum."""
    taps = np.exp(-0.5 * (np.array(lags) / sigma) ** 2)
    growth = taps @ correlation ** (np.subtract.outer(lags, lags) ** 2) @ taps / (taps @ taps)
    return taps.astype(np.float32), float(growth)


def _mean_residual(
    drafts: Mapping[int, Draft], sigma: float, correlation: float
) -> tuple[Array, Array]:
    """Under a Gaussian window across slices, and the deviation of its noise."""
    taps, growth = _window(tuple(drafts), sigma, correlation)
    all_drafts = [*drafts.values()] + [drafts[0]] * (2 * REVISION_REACH + 1 - len(drafts))
    residuals = tuple(np.ascontiguousarray(one.residual) for one in all_drafts)
    presences = tuple(one.presence for one in all_drafts)
    mean, deviation = np.empty((2, *drafts[0].residual.shape), np.float32)
    _weighted_mean(residuals, presences, taps, growth, mean, deviation)
    return mean, deviation


@kernel
def _weighted_mean(
    residuals: tuple[Array, ...],
    presences: tuple[Array, ...],
    taps: Array,
    growth: float,
    mean: Array,
    deviation: Array,
) -> None:
    """sum(t r) / sum(t p), and sqrt(growth * sum(t² p)) / sum(t p) held within 0.1 to 1.

    The tuples always have one length, so that it is compiled once. Only those with a tap t count.
    """
    for at in range(0, mean.size, LANES):
        total = weights = squares = splat(0)
        for k in range(len(taps)):
            weight = taps[k] * load(presences[k], at)
            total += taps[k] * load(residuals[k], at)
            weights += weight
            squares += taps[k] * weight
        share = 1 / maximum(weights, 1e-6)
        store(mean, at, share * total)
        store(deviation, at, minimum(maximum(share * sqrt(growth * squares), 0.1), 1))


def revision(
    own: Observed, drafts: Mapping[int, Draft], correlation: float
) -> tuple[Observed, Channels]:
    """What the network sees of the slice at lag 0. `correlation` is the noise's across slices.

    The factors on the channels are part of what was trained.
    """
    draft = drafts[0]
    narrow, relative_sigma = _mean_residual(drafts, _NARROW_SIGMA, correlation)
    wide, _ = _mean_residual(drafts, _WIDE_SIGMA, correlation)
    nearest = [drafts.get(lag) for lag in NEAREST_LAGS]
    scale = draft.presence / draft.deviation
    channels: Named = {
        "own": Difference(draft.residual, narrow, presence=draft.presence),
        "first": Difference(narrow, gain=-2),
        "changes": [
            Difference(one.estimate, draft.estimate, scale, one.presence, gain=2)
            if one
            else Difference(0.0)
            for one in nearest
        ],
        "next residuals": [Difference(one.residual if one else 0.0) for one in nearest[:2]],
        "wide residual": Difference(wide, gain=3),
        "presence": [halved(one.presence) if one else 0.0 for one in nearest],
        "shared with the next": 3 * correlation,
    }
    inside = tuple(slice(side) for side in own.values.shape)
    values = np.ascontiguousarray((draft.estimate + draft.deviation * narrow)[inside])
    seen = Observed(values, own.valid, _NOISE_LEFT * relative_sigma[inside] * own.relative_sigma)
    return seen, Channels.of("volume_prior", channels, own)
