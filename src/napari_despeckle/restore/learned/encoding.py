"""What the network sees of a tile, and what its answer means.

It sees only differences of w, in deviations of the local noise, so one network serves every family,
unit and level. Its answer is an offset from a blurred pilot and a share of the detail to keep,
which lets an edge of any height pass through.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..._types import Array, Mask
from ...numerics.smoothing import gaussian_blur, masked_blur
from ...numerics.tv.data_terms import GAMMA, POISSON
from ..likelihood import Likelihood
from .architecture import INPUTS

_PILOT_SIGMA, _WIDE_SIGMA = 1.5, 8.0
# In nepers. Speckle has pits of any depth, which say no more than a deep one does.
_DEEPEST = 7.0


@dataclass(frozen=True)
class Encoded:
    #: (INPUTS, height / 2, width / 2)
    inputs: Array
    pilot: Array
    detail: Array
    level: Array | float

    def decode(self, outputs: Array) -> Array:
        """w, from the network's (OUTPUTS, height / 2, width / 2)."""
        offset, share = unfold(outputs)
        return np.asarray(self.pilot + self.level * offset + share * self.detail)


def unfold(x: Array) -> Array:
    _, height, width = x.shape
    parts = x.reshape(-1, 2, 2, height, width).transpose(0, 3, 1, 4, 2)
    return parts.reshape(-1, 2 * height, 2 * width)


def _halved(x: Array | float) -> Array | float:
    if not isinstance(x, np.ndarray):
        return x
    rows = x[::2] + x[1::2]
    return np.asarray(0.25 * (rows[:, ::2] + rows[:, 1::2]))


def curvature_of(likelihood: Likelihood, w: Array) -> Array | float:
    """u'' / u' of the image u(w) whose squared error counts. For speckle, that is the amplitude."""
    return likelihood.spread_slope(w) * (0.5 if likelihood.kind == GAMMA else 1.0)


def encode(
    likelihood: Likelihood,
    values: Array,
    valid: Mask | None,
    level: Array | float,
    correlation: tuple[float, ...],
) -> Encoded:
    """The sides are even. `level` is the noise's deviation in units of w."""
    data, noisy, pilot = likelihood.forward(values, masked_blur(_PILOT_SIGMA, valid))
    detail, residual = noisy - pilot, likelihood.residual(data, pilot)
    if likelihood.kind == GAMMA:
        detail = np.maximum(detail, -_DEEPEST / likelihood.k)
    coarse = pilot - masked_blur(_WIDE_SIGMA, valid)(pilot)
    if valid is not None:
        detail, residual, coarse = detail * valid, residual * valid, coarse * valid

    height, width = (side // 2 for side in values.shape)
    x = np.empty((INPUTS, height, width), np.float32)
    for at, plane in (0, detail), (4, residual):
        parts = (plane / level).reshape(height, 2, width, 2).transpose(1, 3, 0, 2)
        x[at : at + 4].reshape(parts.shape)[...] = parts
    x[8] = _halved(coarse / level)
    x[:9] = 2 * np.arcsinh(x[:9] / 2)
    bend = _halved(curvature_of(likelihood, pilot) * level)
    skew = {GAMMA: likelihood.k * _halved(level), POISSON: -2 * bend}.get(likelihood.kind, 0.0)
    x[9], x[10] = 2 * np.clip(skew, -1.5, 1.5), 4 * np.clip(bend, -1, 1)
    x[11], x[12] = (-math.log(1 - min(value, 0.99)) for value in correlation)
    x[13] = 0 if valid is None else 2 * _halved((~valid).astype(np.float32))
    x[14], x[15] = 0, 1
    if isinstance(level, np.ndarray):
        log = np.log(level[::2, ::2], dtype=np.float32)
        x[14] = 4 * (log - gaussian_blur(log, 2.0))
    return Encoded(x, pilot, detail, level)
