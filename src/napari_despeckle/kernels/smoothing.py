"""Separable smoothing with a symmetric window."""

from collections.abc import Callable

import numpy as np

from .._types import Array, Mask
from .jit import inline, kernel
from .simd import LANES, load, store

Blur = Callable[[Array], Array]


def gaussian_taps(sigma: float) -> Array:
    """The centre and one side of a Gaussian window whose two sides sum to 1."""
    taps = np.exp(-0.5 * (np.arange(int(2.5 * sigma) + 2) / sigma) ** 2)
    return np.asarray(taps / (2 * taps.sum() - taps[0]), np.float32)


@inline
def mirror(index: int, size: int) -> int:
    """Fold an index into range(size), repeating the edge pixel: c b a | a b c | c b a."""
    if 0 <= index < size:
        return index
    index %= 2 * size
    return index if index < size else 2 * size - 1 - index


def smooth(image: Array, taps: Array) -> Array:
    """Convolve both axes of a float32 plane with the window `taps`, mirroring at the border."""
    return _smooth(image, taps, taps)


@kernel
def _smooth(image: Array, down: Array, across: Array) -> Array:
    height, width = image.shape
    radius = across.size - 1
    out = np.empty_like(image)
    line = np.empty(width + 2 * radius, np.float32)
    rows = np.empty((2, down.size), np.intp)
    columns = np.empty((2, radius + 1), np.intp)
    for k in range(radius + 1):
        columns[0, k], columns[1, k] = radius - k, radius + k
    for i in range(height):
        for k in range(down.size):
            rows[0, k], rows[1, k] = mirror(i - k, height) * width, mirror(i + k, height) * width
        _weighted_sum(image, rows, down, line, radius, width)
        for k in range(radius):
            line[radius - 1 - k] = line[radius + mirror(-1 - k, width)]
            line[radius + width + k] = line[radius + mirror(width + k, width)]
        _weighted_sum(line, columns, across, out, i * width, width)
    return out


@inline
def _weighted_sum(source: Array, starts: Array, taps: Array, out: Array, at: int, n: int) -> None:
    """out[at + j] = sum of taps[k] * source[starts[:, k] + j], in flat indices, for j < n."""
    if n < LANES:
        for j in range(n):
            value = taps[0] * source.flat[starts[0, 0] + j]
            for k in range(1, taps.size):
                value += taps[k] * (source.flat[starts[0, k] + j] + source.flat[starts[1, k] + j])
            out.flat[at + j] = value
        return
    for first in range(0, n, LANES):
        j = min(first, n - LANES)
        total = taps[0] * load(source, starts[0, 0] + j)
        for k in range(1, taps.size):
            total += taps[k] * (load(source, starts[0, k] + j) + load(source, starts[1, k] + j))
        store(out, at + j, total)


def gaussian_blur(image: Array, sigma: float | Array) -> Array:
    """Blur a float32 plane or volume, with one sigma or one per axis."""
    *deep, down, across = map(gaussian_taps, np.broadcast_to(sigma, image.ndim).tolist())
    if not deep:
        return _smooth(image, down, across)
    out = _smooth(image.reshape(len(image), -1), deep[0], np.ones(1, np.float32))
    volume = out.reshape(image.shape)
    for plane in volume:
        plane[:] = _smooth(plane, down, across)
    return volume


def masked_blur(sigma: float | Array, valid: Mask | None) -> Blur:
    """A `gaussian_blur` that gives holes no weight."""
    if valid is None:
        return lambda image: gaussian_blur(image, sigma)
    support = np.maximum(gaussian_blur(valid.astype(np.float32), sigma), 1e-6)
    return lambda image: gaussian_blur(image * valid, sigma) / support
