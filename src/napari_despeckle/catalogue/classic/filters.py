"""Each filter as a function of intensities. Speckle has a variance of 1 / `looks`."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..._types import Array, Mask
from ...numerics.compiled.simd import LANES
from ...numerics.loop import Record, Solver
from . import window_kernels
from .box_kernels import GAMMA_MAP, KUAN, LEE, MEAN, VARIATION, box_filtered

# A cluster of strong scatterers has at least this many in 3 x 3 pixels.
_CLUSTER = 5


class OnePass(Solver):
    """Further steps change nothing."""

    def __init__(
        self, filter: Callable[..., Array], image: Array, valid: Mask | None, **parameters: Any
    ) -> None:
        super().__init__()
        self._result = filter(image, valid, **parameters)

    def step(self) -> Record:
        return {"change": 0.0}

    def image(self) -> Array:
        return self._result


boxcar, lee, kuan, gamma_map = (
    partial(box_filtered, kind) for kind in (MEAN, LEE, KUAN, GAMMA_MAP)
)


def _padded(image: Array, valid: Mask | None, radius: int) -> tuple[Array, Array]:
    present = np.ones(image.shape, np.float32) if valid is None else valid.astype(np.float32)
    return np.pad(image.astype(np.float32) * present, radius), np.pad(present, radius)


def median(image: Array, valid: Mask | None, window: int) -> Array:
    out, values = np.empty(image.shape, np.float32), np.zeros(window**2, np.float32)
    window_kernels.median(*_padded(image, valid, window // 2), window // 2, values, out)
    return out


def frost(image: Array, valid: Mask | None, window: int, damping: float) -> Array:
    decay, out = (
        damping * box_filtered(VARIATION, image, valid, window),
        np.empty(image.size + LANES, np.float32),
    )
    window_kernels.frost(*_padded(image, valid, window // 2), decay, window // 2, out)
    return out[: image.size].reshape(image.shape)


def refined_lee(image: Array, valid: Mask | None, looks: float) -> Array:
    (padded, present), out = _padded(image, valid, 3), np.empty(image.shape, np.float32)
    means = box_filtered(MEAN, padded, present > 0, 3) * (
        box_filtered(MEAN, present, None, 3) > 0.01
    )
    window_kernels.refined_lee(padded, present, means, 1 / looks, out)
    return out


@lru_cache(16)
def sigma_range(looks: float, share: float) -> tuple[float, float, float]:
    """The range that holds this `share` of speckle with a mean of 1, and the variance within it."""
    from scipy import optimize, special  # slow to import

    def moment(power: int, low: float, high: float) -> float:
        within = special.gammainc(looks + power, looks * np.array([low, high]))
        return float((within[1] - within[0]) * (1 + 1 / looks) ** (power == 2))

    def upper(low: float) -> float:
        """The mean stays 1 if x - log x is the same at both ends."""
        return float(optimize.brentq(lambda x: x - math.log(x) - low + math.log(low), 1, 1e4))

    low = math.exp(
        optimize.brentq(lambda t: moment(0, math.exp(t), upper(math.exp(t))) - share, -600, -1e-6)
    )
    return low, upper(low), max(moment(2, low, upper(low)) / share - 1, 1e-12)


def lee_sigma(
    image: Array, valid: Mask | None, window: int, looks: float, sigma: float, bright: float
) -> Array:
    guess, out = box_filtered(KUAN, image, valid, 3, looks), np.empty(image.shape, np.float32)
    window_kernels.lee_sigma(
        *_padded(image, valid, window // 2),
        guess,
        window // 2,
        *sigma_range(min(looks, 1e5), sigma),
        out,
    )
    is_bright = (image >= bright) & (True if valid is None else valid)

    def around(mask: Mask) -> Array:
        return 9 * box_filtered(MEAN, np.pad(mask, 1), None, 3)[1:-1, 1:-1]

    is_centre = is_bright & (around(is_bright) > _CLUSTER - 0.5)
    return np.where(is_bright & (around(is_centre) > 0.5), image, out)
