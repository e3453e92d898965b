"""What the network for movies sees of a mean's context.

It restores the mean, which has done most of the averaging. Its alternatives let it move to the
frame's own pixels at a flash, or to the next frames where the far ones differ.
"""

import numpy as np

from ...._types import Array
from ....numerics.cells import halved
from ...context import Context
from .architecture import NEAREST_LAGS
from .channels import Channels, alternative

#: The two means differ by far less than the noise of one plane.
_LENIENT_GAIN = 3


def channels_of(context: Context) -> Channels:
    """The factors on the channels are part of what was trained."""
    mean, nearest = context.strict.values, context.nearest
    cells = tuple(side // 2 for side in mean.shape)

    def from_mean(values: Array, gain: Array | float = 1.0) -> Array:
        return alternative((values - mean) * (gain * context.scale))

    differences = np.zeros((len(NEAREST_LAGS), 4, *cells), np.float32)
    presence = np.zeros((len(NEAREST_LAGS), *cells), np.float32)
    for k, lag in enumerate(NEAREST_LAGS):
        if lag in nearest:
            differences[k] = from_mean(nearest[lag].values, nearest[lag].presence)
            presence[k] = halved(nearest[lag].presence)
    shared = [nearest[lag].shared for lag in (-1, 1) if lag in nearest]
    channels: dict[str, Array | float] = {
        "own": from_mean(context.own_values),
        "lenient": from_mean(context.lenient.values, _LENIENT_GAIN),
        "nearest": differences.reshape(-1, *cells),
        "presence": presence,
        "averaged": -2 * np.log(halved(context.strict.relative_sigma)),
        "averaged leniently": -2 * np.log(halved(context.lenient.relative_sigma)),
        "shared": 3 * context.shared,
        "shared with the next": 3 * np.mean(shared, axis=0) if shared else 0,
    }
    return Channels.of("movie_prior", channels, context.own)
