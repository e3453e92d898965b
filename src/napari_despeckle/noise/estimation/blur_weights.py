"""How band-limited the scene under the noise is: a small network's weights for two blurs.

`restore.priors.tv.corrections` applies them. `training/blur_weights.py` fits the network to the
weights that leave the least error in generated images.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._types import Array
from ..correlation import all_correlations
from ..domains import AMPLITUDE
from ..families import NoiseModel, family_of
from .features import FEATURES
from .network import Buffer, Operations
from .sample import Sample

# The patches' features that stay the same when a constant is added to the image.
_SHIFT_INVARIANT = [
    *range(FEATURES.index("skewness times brightness")),
    FEATURES.index("highest"),
    FEATURES.index("lowest"),
]
#: After those: log(the model's deviation / the patch's), -2 log(1 - correlation) down and across,
#: and whether the patch is usable.
COUNT = len(_SHIFT_INVARIANT) + 4
_HIDDEN = Buffer("hidden", 32)


class BlurWeights(NamedTuple):
    #: Of the blur of the result, and of the blur of the residual.
    smoothing: float
    twicing: float


MOST = BlurWeights(1.4, 1.0)
#: For a sample that is too small to tell.
UNKNOWN = BlurWeights(0.3, 0.0)
# A beam blurs every edge.
_OF_SCANS = BlurWeights(0.7, 0.0)


def inputs(sample: Sample, model: NoiseModel) -> Array | None:
    """The network's input as (n, rows, columns, COUNT), or None if the sample has no patches.

    Speckle is taken as amplitudes, so that its domain makes no difference.
    """
    family = family_of(model)
    if family.domain and family.domain is not AMPLITUDE:
        sample = Sample(family.domain.to_amplitude(sample.windows))
        model = replace(family.model, domain=AMPLITUDE.name)
    if (grid := sample.grid) is None:
        return None
    patches, x = grid.patches, np.empty((COUNT, grid.usable.size), np.float32)
    shape, relative_noise, correlation, usable = x[:-4], x[-4], x[-3:-1], x[-1]
    shape[:] = grid.own_features.transpose(3, 0, 1, 2)[_SHIFT_INVARIANT].reshape(shape.shape)
    deviation = np.maximum(family_of(model).deviation(patches.mean), 1e-3 * grid.scale.unit)
    log_ratio = np.log(deviation) - 0.5 * np.log(np.maximum(patches.variance, 1e-200))
    relative_noise[:] = log_ratio.clip(-6, 3)
    correlation.T[:] = [-2 * math.log1p(-min(one, 0.99)) for one in all_correlations(model)[-2:]]
    usable[:] = grid.usable.ravel()
    return x.reshape(COUNT, *grid.shape).transpose(1, 2, 3, 0)


def logits(do: Operations, x: Any) -> Any:
    """The network: a layer per patch, their mean, and two more. A weight is MOST * sigmoid(2 x)."""
    mean = do.mean(do.per_patch("patch", x, _HIDDEN, is_hidden=True, if_usable=True))
    hidden = do.per_plane("plane", [mean], _HIDDEN.width, is_hidden=True)
    return do.per_plane("tail", [hidden], len(MOST))


def blur_weights_of(sample: Sample, model: NoiseModel) -> BlurWeights:
    from .layers import Layers  # numba is slow to import

    if family_of(model).is_scan:
        return _OF_SCANS
    if (x := inputs(sample, model)) is None:
        return UNKNOWN
    do = Layers("blur_weights", x[..., -1] > 0)
    return BlurWeights(*(np.add(1, np.tanh(logits(do, do.given(x)))) * MOST / 2).tolist())
