"""The second pass over a volume, which revises each slice in the light of its restored neighbours.

The residuals of the first pass hold whatever it missed, and hardly any of the change from slice to
slice. So they can be averaged across slices where the slices themselves cannot. The network
restores the first estimate plus that mean, and sees the estimates of the next slices too.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...._types import Array
from ....noise.likelihood import Likelihood
from ....numerics.cells import halved, on_whole_blocks
from ...observed import Observed
from .architecture import NEAREST_LAGS
from .channels import Channels, alternative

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
        presence = np.ones_like(w) if own.valid is None else own.valid
        residual = ((own.values - estimate) * presence / deviation).clip(-1e4, 1e4)
        planes = estimate, deviation, residual, presence
        return cls(*(on_whole_blocks(one.astype(np.float32, copy=False)) for one in planes))


def _mean_residual(
    drafts: Mapping[int, Draft], sigma: float, correlation: float
) -> tuple[Array, Array]:
    """Under a Gaussian window across slices, and the deviation of its noise."""
    lags = np.array(list(drafts))
    taps = np.exp(-0.5 * (lags / sigma) ** 2)
    growth = taps @ correlation ** (np.subtract.outer(lags, lags) ** 2) @ taps / (taps @ taps)
    total, weights, squares = np.zeros((3, *drafts[0].residual.shape), np.float32)
    for tap, draft in zip(taps.tolist(), drafts.values(), strict=True):
        total += tap * draft.residual
        weights += tap * draft.presence
        squares += tap**2 * draft.presence
    weights = np.maximum(weights, 1e-6)
    return total / weights, np.clip(np.sqrt(float(growth) * squares) / weights, 0.1, 1)


def revision(
    own: Observed, drafts: Mapping[int, Draft], correlation: float
) -> tuple[Observed, Channels]:
    """What the network sees of the slice at lag 0. `correlation` is the noise's across slices.

    The factors on the channels are part of what was trained.
    """
    draft = drafts[0]
    narrow, relative_sigma = _mean_residual(drafts, _NARROW_SIGMA, correlation)
    wide, _ = _mean_residual(drafts, _WIDE_SIGMA, correlation)
    nothing = np.zeros_like(narrow)
    absent = Draft(draft.estimate, draft.deviation, nothing, nothing)
    nearest = [drafts.get(lag, absent) for lag in NEAREST_LAGS]
    scale = draft.presence / draft.deviation
    changes = [(one.estimate - draft.estimate) * one.presence * scale for one in nearest]
    channels: dict[str, Array | float] = {
        "own": alternative((draft.residual - narrow) * draft.presence),
        "first": alternative(-2 * narrow),
        "changes": np.concatenate([alternative(2 * change) for change in changes]),
        "next residuals": np.concatenate([alternative(one.residual) for one in nearest[:2]]),
        "wide residual": alternative(3 * wide),
        "presence": np.stack([halved(one.presence) for one in nearest]),
        "shared with the next": 3 * correlation,
    }
    inside = tuple(slice(side) for side in own.values.shape)
    values = np.ascontiguousarray((draft.estimate + draft.deviation * narrow)[inside])
    seen = Observed(values, own.valid, _NOISE_LEFT * relative_sigma[inside] * own.relative_sigma)
    return seen, Channels.of("volume_prior", channels, own)
