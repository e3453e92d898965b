"""Separable smoothing with a symmetric window."""

from collections.abc import Callable

import numpy as np

from .._types import Array, Mask
from .jit import inline, kernel

Blur = Callable[[Array], Array]


def gaussian_taps(sigma: float) -> Array:
    """The centre and one side of a Gaussian window whose two sides sum to 1."""
    taps = np.exp(-0.5 * (np.arange(int(2.5 * sigma) + 2) / sigma) ** 2)
    return np.asarray(taps / (2 * taps.sum() - taps[0]), np.float32)


@inline
def mirror(index: int, size: int) -> int:
    """Fold an index into range(size), repeating the edge pixel: c b a | a b c | c b a."""
    index %= 2 * size
    return index if index < size else 2 * size - 1 - index


@inline
def _start(out: Array, centre: Array, tap: float) -> None:
    for j in range(out.size):
        out[j] = tap * centre[j]


@inline
def _add_pair(out: Array, one: Array, other: Array, tap: float) -> None:
    for j in range(out.size):
        out[j] += tap * (one[j] + other[j])


@kernel
def smooth(image: Array, taps: Array) -> Array:
    """Convolve both axes of a float32 plane with the window `taps`, mirroring at the border."""
    height, width = image.shape
    radius = taps.size - 1
    out = np.empty_like(image)
    line = np.empty(width + 2 * radius, np.float32)
    middle = line[radius : radius + width]
    for i in range(height):
        _start(middle, image[i], taps[0])
        for k in range(1, radius + 1):
            _add_pair(middle, image[mirror(i - k, height)], image[mirror(i + k, height)], taps[k])
        for k in range(radius):
            line[radius - 1 - k] = middle[mirror(-1 - k, width)]
            line[radius + width + k] = middle[mirror(width + k, width)]
        _start(out[i], middle, taps[0])
        for k in range(1, radius + 1):
            _add_pair(out[i], line[radius - k :], line[radius + k :], taps[k])
    return out


def masked_blur(sigma: float, valid: Mask | None) -> Blur:
    """A Gaussian blur of float32 planes that gives holes no weight."""
    taps = gaussian_taps(sigma)
    if valid is None:
        return lambda plane: smooth(plane, taps)
    support = np.maximum(smooth(valid.astype(np.float32), taps), 1e-6)
    return lambda plane: smooth(plane * valid, taps) / support
