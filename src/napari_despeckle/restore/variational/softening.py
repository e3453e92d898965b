"""Two corrections to total variation, each as strong as the image itself shows that it should be.

TV suits scenes of sharp edges. In a band-limited one, such as a microscope's, it makes steps of
slopes and flattens faint bodies. A blur of its result undoes the first, and a blur of what it
removed the second. `noise.estimation.softness` weighs them.
"""

import numpy as np

from ..._types import Array
from ...numerics.smoothing import masked_blur
from ...numerics.tv.data_terms import POISSON
from ..likelihood import Likelihood
from ..prior import Observed

# In pixels, to be multiplied by a `size` per axis.
_FINE, _WIDE = 1.3, 3.0
# In deviations of the noise: the step that counts as an edge, and the largest residual that is
# given back.
_EDGE, _LARGEST = 1.0, 12.0


def rounding(w: Array, seen: Observed, size: Array) -> Array:
    """From w to its blur, but not at or beside a strong edge, which would cast a halo."""
    blur = masked_blur(_FINE * size, seen.valid)
    step = blur(w)
    step -= w
    height = step * (1 / _EDGE if seen.field is None else 1 / (_EDGE * seen.field))
    height = blur(np.square(height.clip(-1e4, 1e4, out=height), out=height))
    height *= height
    height += 1
    return np.asarray(np.divide(step, height, out=step))


def regained(w: Array, data: Array, seen: Observed, likelihood: Likelihood, size: Array) -> Array:
    """The coarse part of what was removed."""
    most = _LARGEST if seen.field is None else _LARGEST * seen.field
    rest = likelihood.residual(data, w)
    blur, rest = masked_blur(_WIDE * size, seen.valid), np.clip(rest, -most, most, out=rest)
    if likelihood.kind != POISSON:
        return blur(rest)
    spread = np.maximum(w, 2 * likelihood.k)  # so that no photon is lost
    return np.asarray(blur(rest * spread) / np.maximum(blur(spread), likelihood.k))
