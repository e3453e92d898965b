"""How soft the scene under the noise is: a small network's weights for the corrections to TV.

`training/softness.py` fits it to the weights that leave the least error in generated images.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._types import Array
from ..models import NoiseModel, Speckle, Ultrasound, correlation_per_axis
from ..moments import deviation_of
from .estimate import Sample
from .reader import dense

# The features that stay the same when a constant is added to the image.
_SHAPE = np.r_[:33, 34:36]
COUNT = _SHAPE.size + 4
_WIDTH = 32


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
    patches, x = grid.patches, np.empty((*grid.shape, COUNT), np.float32)
    deviation = np.maximum(deviation_of(model, patches.mean), 1e-3 * grid.scale.unit)
    share = np.log(deviation) - 0.5 * np.log(np.maximum(patches.variance, 1e-200))
    x[..., :-4] = grid.own_features[..., _SHAPE]
    x[..., -4] = share.clip(-6, 3).reshape(grid.shape)
    x[..., -3:-1] = -2 * np.log1p(-np.minimum(correlation_per_axis(model, 2), 0.99))
    x[..., -1] = grid.usable
    return x


def network(xp: Any, layer: Callable[[str, Any, int], Any], x: Any) -> Any:
    """In NumPy or torch. Each patch has its say, and their mean gives the two weights."""
    usable, patches = x[..., -1:], (-4, -3, -2)
    mean = (layer("patch", x, _WIDTH).clip(min=0) * usable).sum(patches) / usable.sum(patches)
    shares = 0.5 + 0.5 * xp.tanh(layer("tail", layer("plane", mean, _WIDTH).clip(min=0), 2))
    return shares * xp.asarray([1.4, 1.0])


def softness_of(sample: Sample, model: NoiseModel) -> Softness:
    if isinstance(model, Ultrasound):
        return _OF_SCANS
    if (x := inputs(sample, model)) is None:
        return UNKNOWN
    return Softness(*network(np, partial(dense, "softness"), x).tolist())
