"""What the network for movies sees of a frame and its neighbours.

It restores their mean, which has done most of the averaging. Its alternatives let it move to the
frame's own pixels at a flash, or to the next frames where the far ones differ.
"""

from collections.abc import Mapping

import numpy as np

from ...._types import Array, Progress
from ....numerics.cells import halved
from ...fusion.alignment import Aligned, Target, aligned, per_cell
from ...fusion.constants import FITTED
from ...fusion.frame import Frame
from ...fusion.mean import Mean
from ...observed import Observed
from .architecture import NEAREST_LAGS
from .context import Context, alternative

#: The strictness of the lenient mean, over that of the other.
_LENIENCE = 0.06
#: The two means differ by far less than the noise of one plane.
_LENIENT_GAIN = 3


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

    def from_mean(values: Array, gain: Array | float = 1.0) -> Array:
        return alternative((values - mean) * (gain * scale))

    differences = np.zeros((len(NEAREST_LAGS), 4, *cells), np.float32)
    presence = np.zeros((len(NEAREST_LAGS), *cells), np.float32)
    for k, lag in enumerate(NEAREST_LAGS):
        if lag in nearest:
            differences[k] = from_mean(nearest[lag].values, nearest[lag].presence)
            presence[k] = halved(nearest[lag].presence)
    shared = [nearest[lag].shared for lag in (-1, 1) if lag in nearest]
    channels: dict[str, Array | float] = {
        "own": from_mean(target.values),
        "lenient": from_mean(lenient.values(), _LENIENT_GAIN),
        "nearest": differences.reshape(-1, *cells),
        "presence": presence,
        "averaged": -2 * np.log(halved(strict.relative_sigma())),
        "averaged leniently": -2 * np.log(halved(lenient.relative_sigma())),
        "shared": 3 * strict.shared(),
        "shared with the next": 3 * per_cell(np.mean(shared, axis=0)) if shared else 0,
    }
    # The weights count against clumps of photons, which the network has learnt to make up for.
    return strict.observed(own), Context.of("movie_prior", channels, own, is_unbiased=False)
