"""What the network for stacks sees besides the mean of the planes, and what it answers to that.

The mean does most of the averaging. The network also gets other estimates of the plane, and may
move towards any of them: to the plane's own pixels at a flash, or to the two next slices where a
surface runs through them. Blocks and the network's grid have one size, so all arrays fit.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...._types import Array, Progress
from ....numerics.cells import halved
from ...fusion.alignment import Aligned, Target, aligned, per_cell
from ...fusion.constants import FITTED
from ...fusion.frame import Frame, on_whole_blocks
from ...fusion.mean import Mean
from ...observed import Observed
from .architecture import ALTERNATIVES, NEAREST_LAGS, STACK_CHANNELS
from .encoding import compressed, folded, in_order, unfold

#: The strictness of the lenient mean, over that of the other.
_LENIENCE = 0.06
#: The two means differ by far less than the noise of one plane.
_LENIENT_GAIN = 3


@dataclass(frozen=True)
class Context:
    #: The `STACK_CHANNELS`.
    inputs: Array
    #: The deviation of the plane's own noise, in units of w.
    sigma: Array | float

    def decode(self, shares: Array) -> Array:
        """The addition to w: sigma * sum(share * alternative)."""
        alternatives = self.inputs[: 4 * ALTERNATIVES].reshape(ALTERNATIVES, 4, *shares.shape[1:])
        return np.asarray(self.sigma * unfold(np.einsum("ayx,apyx->pyx", shares, alternatives))[0])


def fuse(
    target: Target,
    own: Observed,
    neighbours: Mapping[int, Frame],
    strength: float,
    progress: Progress,
) -> tuple[Observed, Context]:
    """The factors on the channels are part of what was trained."""
    strict = Mean(target, FITTED.strictness, FITTED.taper, strength)
    lenient = Mean(target, _LENIENCE * FITTED.strictness, FITTED.taper, strength)
    nearest: dict[int, Aligned] = {}
    for other in aligned(target, neighbours, FITTED):
        progress(0.0)
        strict.add(other)
        lenient.add(other)
        if other.lag in NEAREST_LAGS:
            nearest[other.lag] = other
    strict.spare_spots()

    mean, scale = strict.values(), target.scale
    cells = tuple(side // 2 for side in mean.shape)

    def alternative(values: Array, gain: Array | float = 1.0) -> Array:
        return compressed(folded(((values - mean) * (gain * scale)).clip(-1e6, 1e6)))

    differences = np.zeros((len(NEAREST_LAGS), 4, *cells), np.float32)
    presence = np.zeros((len(NEAREST_LAGS), *cells), np.float32)
    for k, lag in enumerate(NEAREST_LAGS):
        if lag in nearest:
            differences[k] = alternative(nearest[lag].values, nearest[lag].presence)
            presence[k] = halved(nearest[lag].presence)
    shared = [nearest[lag].shared for lag in (-1, 1) if lag in nearest]
    channels = {
        "own": alternative(target.values),
        "lenient": alternative(lenient.values(), _LENIENT_GAIN),
        "nearest": differences.reshape(-1, *cells),
        "presence": presence,
        "averaged": -2 * np.log(halved(strict.relative_sigma())),
        "averaged leniently": -2 * np.log(halved(lenient.relative_sigma())),
        "shared": 3 * strict.shared(),
        "shared with the next": 3 * per_cell(np.mean(shared, axis=0)) if shared else 0,
    }
    sigma = 1.0 if own.sigma_map is None else on_whole_blocks(own.sigma_map)
    return strict.observed(own), Context(in_order(channels, STACK_CHANNELS, mean.shape), sigma)
