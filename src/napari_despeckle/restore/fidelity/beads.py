"""Giving back the beads on a line: a row of dots that a prior has drawn as one smooth stroke.

No single dot or gap stands out of the residual, and their mean along the line is 0. What shows
them is that the residual has more energy along the result's lines than noise has.
"""

import math

import numpy as np

from ..._types import Array
from ...noise.correlation import correlation_length
from ...numerics.cells import blurred, doubled, halved
from .constants import BEADS
from .residual import Residual


def beads_in(residual: Residual, correlation: tuple[float, ...]) -> Array | None:
    """The residual r times m (1 - 1 / E), where E is significantly over 1. None if it nowhere is.

    m is 1 on the result's lines and edges, and 0 elsewhere. E is the local mean of r² under the
    weight m, over the mean of r² in the whole tile if that exceeds 1.
    """
    values, result, scale = residual
    height = np.abs(result - blurred(result, BEADS.surroundings)) * scale
    on_line = np.clip(height / BEADS.height - 0.5, 0, 1)
    squares = np.minimum(values * values, BEADS.most_square)
    present = max(int(np.count_nonzero(scale)), 1)
    usual = max(float(squares.sum()) / present, 1.0)
    spread = math.sqrt(max(float(np.square(squares).sum()) / present / usual**2 - 1, 2))
    weight, energy = (
        blurred(halved(halved(one)), BEADS.reach / 4) for one in (on_line, on_line * squares)
    )
    ratio = energy / (usual * np.maximum(weight, 1e-6))
    area = correlation_length(tuple(rho**2 for rho in correlation[-2:])) ** 2
    samples = weight * (4 * math.pi * BEADS.reach**2 / area)
    share = np.clip((ratio - 1) * np.sqrt(samples) / spread - BEADS.bar, 0, 1)
    share *= np.clip(samples / BEADS.fewest_samples - 1, 0, 1)
    if not share.any():
        return None
    gain = share * np.minimum(BEADS.gain * (1 - 1 / np.maximum(ratio, 1)), 1)
    halves = (len(values), *(-(-side // 2) for side in values.shape[1:]))
    return np.asarray(doubled(doubled(gain, halves), values.shape) * on_line * values)
