"""Random fields and resampling, from which the scenes are drawn."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import fft, ndimage

from napari_despeckle._types import Array

SIDE = 256
#: Draws a crop of a photograph.
Photograph = Callable[[Generator], Array]


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


@lru_cache
def frequencies(side: int) -> tuple[Array, Array]:
    """Those of `rfft2`, down and across, in cycles per pixel."""
    return fft.fftfreq(side).astype("f4")[:, None], fft.rfftfreq(side).astype("f4")


def clouds(rng: Generator, slope: float, side: int = SIDE, stretch: float = 1.0) -> Array:
    """A random field of unit variance, with an amplitude spectrum that falls by this power."""
    fy, fx = frequencies(side)
    gain = (fy**2 + (stretch * fx) ** 2 + side**-2) ** (-slope / 2)
    gain[0, 0] = 0
    field = fft.irfft2(fft.rfft2(rng.standard_normal((side, side), "f4")) * gain)
    return np.asarray(field / field.std())


def granules(rng: Generator, width: float | Array, side: int = SIDE) -> Array:
    """White noise under a Gaussian blur of this width, with unit variance."""
    field = ndimage.gaussian_filter(rng.standard_normal((side, side), "f4"), width, mode="wrap")
    return np.asarray(field / field.std())


def points(rng: Generator, count: int, mean: float) -> Array:
    """Single pixels of log-normal brightness on black."""
    image = np.zeros((SIDE, SIDE), "f4")
    image[tuple(rng.integers(SIDE, size=(2, count)))] = mean * rng.lognormal(0, 0.8, count)
    return image


def resized(image: Array, side: int, how: int = Image.Resampling.LANCZOS) -> Array:
    return np.array(Image.fromarray(image.astype("f4")).resize((side, side), how))


def through_lens(image: Array, cutoff: float) -> Array:
    """Incoherent imaging by a round aperture that passes up to `cutoff` cycles per pixel."""
    s = np.minimum(np.hypot(*frequencies(len(image))) / cutoff, 1)
    transfer = 2 / np.pi * (np.arccos(s) - s * np.sqrt(1 - s * s))
    return np.asarray(fft.irfft2(fft.rfft2(image) * transfer))
