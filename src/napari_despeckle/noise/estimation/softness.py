"""How soft the scene under the noise is: a small network's weights for the corrections to TV.

`training/softness.py` fits it to the weights that leave the least error in generated images.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._types import Array
from ..models import NoiseModel, Speckle, Ultrasound, correlation_per_axis
from ..moments import deviation_of
from .estimate import Sample
from .reader_network import Operations

# The features that stay the same when a constant is added to the image.
_SHAPE = np.r_[:33, 34:36]
COUNT = _SHAPE.size + 4
_WIDTH = 32
MOST = (1.4, 1.0)


class Softness(NamedTuple):
    rounded: float
    given_back: float


#: For a sample that is too small to tell.
UNKNOWN = Softness(0.3, 0.0)
# A beam blurs every edge.
_OF_SCANS = Softness(0.7, 0.0)


def inputs(sample: Sample, model: NoiseModel) -> Array | None:
    """(n, rows, columns, COUNT), of which the last says if a patch is usable.

    Speckle is read as amplitudes, so that its domain makes no difference.
    """
    if isinstance(model, Speckle) and model.domain != "amplitude":
        z = sample.windows
        amplitudes = (
            np.exp(z.clip(-600, 600) * (np.log(10) / 20))
            if model.domain == "db"
            else np.sqrt(np.maximum(z, 0))
        )
        sample, model = Sample(amplitudes), replace(model, domain="amplitude")
    if (grid := sample.grid) is None:
        return None
    patches, x = grid.patches, np.empty((COUNT, grid.usable.size), np.float32)
    deviation = np.maximum(deviation_of(model, patches.mean), 1e-3 * grid.scale.unit)
    x[:-4] = grid.own_features.transpose(3, 0, 1, 2)[_SHAPE].reshape(_SHAPE.size, -1)
    x[-4] = (np.log(deviation) - 0.5 * np.log(np.maximum(patches.variance, 1e-200))).clip(-6, 3)
    x[-3], x[-2] = (-2 * math.log1p(-min(one, 0.99)) for one in correlation_per_axis(model, 2))
    x[-1] = grid.usable.ravel()
    return x.reshape(COUNT, *grid.shape).transpose(1, 2, 3, 0)


def logits(do: Operations, x: Any) -> Any:
    """Each patch has its say. A weight is the `MOST` times (1 + tanh(logit)) / 2."""
    mean = do.mean(do.per_patch("patch", x, _WIDTH, is_hidden=True, if_usable=True))
    return do.per_plane("tail", [do.per_plane("plane", [mean], _WIDTH, is_hidden=True)], 2)


def softness_of(sample: Sample, model: NoiseModel) -> Softness:
    from .layers import Layers  # numba is slow to import

    if isinstance(model, Ultrasound):
        return _OF_SCANS
    if (x := inputs(sample, model)) is None:
        return UNKNOWN
    do = Layers("softness", x[..., -1] > 0)
    return Softness(*(np.add(1, np.tanh(logits(do, do.given(x)))) * MOST / 2).tolist())
