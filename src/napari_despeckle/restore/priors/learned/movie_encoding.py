"""What the network for movies sees of a mean's context.

It restores the mean, which has done most of the averaging. Its alternatives let it move to the
frame's own pixels at a flash, or to the next frames where the far ones differ.
"""

import numpy as np

from ....numerics.cells import halved
from ...context import Context
from .architecture import NEAREST_LAGS
from .channels import Channels
from .packing import Difference, Named

#: The two means differ by far less than the noise of one plane.
_LENIENT_GAIN = 3


def channels_of(context: Context) -> Channels:
    """The factors on the channels are part of what was trained."""
    mean, scale = context.strict.values, context.scale
    nearest = [context.nearest.get(lag) for lag in NEAREST_LAGS]
    shared = [one.shared for one in nearest[:2] if one]
    channels: Named = {
        "own": Difference(context.own_values, mean, scale),
        "lenient": Difference(context.lenient.values, mean, scale, gain=_LENIENT_GAIN),
        "nearest": [
            Difference(one.values, mean, scale, one.presence) if one else Difference(0.0)
            for one in nearest
        ],
        "presence": [halved(one.presence) if one else 0.0 for one in nearest],
        "averaged": -2 * np.log(halved(context.strict.relative_sigma)),
        "averaged leniently": -2 * np.log(halved(context.lenient.relative_sigma)),
        "shared": 3 * context.shared,
        "shared with the next": 3 / len(shared) * sum(shared) if shared else 0,
    }
    return Channels.of("movie_prior", channels, context.own)
