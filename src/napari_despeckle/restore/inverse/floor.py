"""The floor under a deblurred tile, which the rings around bright spots must not dig through.

The camera's `offset` is one. But where the ground has only one brightness, its noise tells little
of that offset, or even that photons were counted. So the tile's own dark parts bound it too.
"""

import math

import numpy as np

from ..._types import Array, Mask
from ...numerics.smoothing import gaussian_blur
from .problem import Problem

#: In pixels: the blur under which the darkest, the median and the brightest value are taken.
_SIGMA = 1.5
#: The bound is tightest where the bright detail is so many times as strong as the dark.
_DOMINANT = 20.0
#: The data overrule a volume's floor if they lie so many deviations below it.
_BELOW_FLOOR = 1.5
#: It then lies under them by this share of their range, or so many times their shortfall if less.
_ROOM_BELOW, _MOST_SHORTFALLS = 0.25, 2


def floor_of_plane(problem: Problem, data: Array, known: Mask) -> float:
    """The offset, or darkest - dark * max(1, 20 dark / bright) if that is higher.

    Dark and bright are how far the image reaches under and over its median. So where the two are
    alike, as in a photograph, the bound lies far below anything. Both count as the `data` do, in
    the problem's variable.
    """
    smooth = gaussian_blur(data, _SIGMA)[known]
    darkest, median, brightest = np.quantile(smooth, (0, 0.5, 1)).tolist()
    dark, bright = median - darkest, max(brightest - median, 1e-30)
    offset = (problem.moments.lowest - problem.typical) / problem.variable.unit
    return float(max(offset, darkest - dark * max(1, _DOMINANT * dark / bright)))


def floor_of_volume(problem: Problem, data: Array) -> float:
    """The offset or else zero, unless the data plainly lie lower. All are in the image's units.

    Haze hides how dark a volume's ground is, so its dark parts cannot raise the floor.
    """
    moments, variable = problem.moments, problem.variable
    floor = moments.lowest if math.isfinite(moments.lowest) else 0.0
    smooth = gaussian_blur(variable.forward(data), _SIGMA)
    low, high = variable.inverse(np.array([smooth.min(), smooth.max()], float)).tolist()
    if low > floor - _BELOW_FLOOR * math.sqrt(moments.variance(np.array(floor))):
        return floor
    return float(low - min(_ROOM_BELOW * (high - low), _MOST_SHORTFALLS * (floor - low)))
