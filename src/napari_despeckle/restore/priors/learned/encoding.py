"""What the network sees of a tile, and what its answer means.

It sees only differences of w, in deviations of the local noise, so one network serves every family,
unit and noise level. Its answer is an offset from a blurred pilot and a share of the detail to
keep, which lets an edge of any height pass through.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._types import Array, Mask
from ....noise.likelihood import Likelihood
from ....numerics.smoothing import gaussian_blur, masked_blur
from .architecture import GRID, INPUT_CHANNELS

# In pixels: the blurs of the pilot and of its background. In cells: that of the noise's map.
_PILOT_SIGMA, _BACKGROUND_SIGMA, _MAP_SIGMA = 1.5, 8.0, 2.0
# In nepers. Speckle has pits of any depth, which say no more than one of this depth does.
_DEEPEST_DETAIL = 7.0


@dataclass(frozen=True)
class Encoded:
    #: (INPUTS, height / 2, width / 2)
    inputs: Array
    pilot: Array
    detail: Array
    sigma: Array | float

    def decode(self, outputs: Array) -> Array:
        """w = pilot + sigma * offset + share * detail, from the network's outputs."""
        offset, share = unfold(outputs)
        return np.asarray(self.pilot + self.sigma * offset + share * self.detail)


def unfold(x: Array) -> Array:
    """Each four channels as one of twice the height and width."""
    _, height, width = x.shape
    parts = x.reshape(-1, 2, 2, height, width).transpose(0, 3, 1, 4, 2)
    return parts.reshape(-1, 2 * height, 2 * width)


def folded(plane: Array) -> Array:
    """The four pixels of each cell as four channels."""
    height, width = (side // 2 for side in plane.shape)
    return plane.reshape(height, 2, width, 2).transpose(1, 3, 0, 2).reshape(4, height, width)


def _halved(x: Array | float) -> Array | float:
    """The mean of each cell."""
    if not isinstance(x, np.ndarray):
        return x
    rows = x[::2] + x[1::2]
    return np.asarray(0.25 * (rows[:, ::2] + rows[:, 1::2]))


def compressed(x: Array | float) -> Array:
    """Nearly x within the noise, and logarithmic beyond it."""
    return np.asarray(2 * np.arcsinh(np.asarray(x, np.float32) / 2))


def _unevenness(sigma: Array | float) -> Array | float:
    """Per cell, the logarithm of the noise's deviation over that around it."""
    if not isinstance(sigma, np.ndarray):
        return 0.0
    log = np.log(sigma[::2, ::2], dtype=np.float32)
    return np.asarray(log - gaussian_blur(log, _MAP_SIGMA))


def encode(
    likelihood: Likelihood,
    values: Array,
    valid: Mask | None,
    sigma: Array | float,
    correlation: tuple[float, ...],
) -> Encoded:
    """The network's input for a tile of even sides. `sigma` is the noise's deviation in w.

    The factors on the channels only bring them to like sizes, and are part of what was trained.
    """
    data, noisy, pilot = likelihood.forward(values, masked_blur(_PILOT_SIGMA, valid))
    detail, residual = noisy - pilot, likelihood.residual(data, pilot)
    if likelihood.is_logarithmic:
        detail = np.maximum(detail, -_DEEPEST_DETAIL / likelihood.k)
    contrast = pilot - masked_blur(_BACKGROUND_SIGMA, valid)(pilot)
    if valid is not None:
        detail, residual, contrast = detail * valid, residual * valid, contrast * valid
    curvature = _halved(likelihood.curvature(pilot) * sigma)
    down, across = (-math.log(1 - min(value, 0.99)) for value in correlation)
    channels = {
        "detail": compressed(folded(detail / sigma)),
        "residual": compressed(folded(residual / sigma)),
        "contrast": compressed(_halved(contrast / sigma)),
        "skew": 2 * np.clip(likelihood.skew(_halved(sigma), curvature), -1.5, 1.5),
        "curvature": 4 * np.clip(curvature, -1, 1),
        "correlation down": down,
        "correlation across": across,
        "holes": 0 if valid is None else 2 * _halved((~valid).astype(np.float32)),
        "unevenness": 4 * _unevenness(sigma),
        "inside": 1,
    }
    return Encoded(in_order(channels, INPUT_CHANNELS, values.shape), pilot, detail, sigma)


def encode_on_grid(
    likelihood: Likelihood,
    values: Array,
    valid: Mask | None,
    sigma: Array | float,
    correlation: tuple[float, ...],
) -> Encoded:
    """As `encode`, for a tile of any size, which is mirrored down and across to fill the grid."""
    margins = [(0, -side % GRID) for side in values.shape]

    def padded(plane: Any) -> Any:
        return np.pad(plane, margins, "symmetric") if isinstance(plane, np.ndarray) else plane

    return encode(likelihood, padded(values), padded(valid), padded(sigma), correlation)


def in_order(channels: dict[str, Any], counts: dict[str, int], shape: tuple[int, ...]) -> Array:
    """The channels as one array, for a tile of this shape."""
    x = np.empty((sum(counts.values()), *(side // 2 for side in shape)), np.float32)
    first = 0
    for name, count in counts.items():
        x[first : first + count] = channels[name]
        first += count
    return x
