"""The dark ground under bright spots, which rings around them must not dig through.

A camera's offset would bound the scene. But where the ground has only one brightness, its noise
tells little of that offset, or even that photons were counted.
"""

import numpy as np

from ..._types import Array, Mask
from ...numerics.smoothing import gaussian_blur

#: In pixels: the blur under which the darkest, the median and the brightest value are taken.
_SIGMA = 1.5
#: The bound is tightest where the bright detail is so many times as strong as the dark.
_DOMINANT = 20.0


def lowest_plausible(data: Array, known: Mask) -> float:
    """darkest - dark * max(1, 20 dark / bright).

    Dark and bright are how far the image reaches under and over its median. So where the two are
    alike, as in a photograph, the bound lies far below anything.
    """
    smooth = gaussian_blur(data, _SIGMA)[known]
    darkest, median, brightest = np.quantile(smooth, (0, 0.5, 1)).tolist()
    dark, bright = median - darkest, max(brightest - median, 1e-30)
    return float(darkest - dark * max(1, _DOMINANT * dark / bright))
