"""Separable smoothing with a symmetric window."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from .._types import Array, Mask
from .compiled.jit import helper, inline, kernel
from .compiled.simd import LANES, load, store

Blur = Callable[[Array], Array]


@lru_cache(64)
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


def smooth(image: Array, down: Array, across: Array) -> Array:
    """Convolve the axes of a float32 plane with these windows, mirroring at the border."""
    out, line = (
        np.empty(image.shape, np.float32),
        np.empty(image.shape[1] + 2 * across.size, np.float32),
    )
    starts = np.empty(2 * max(down.size, across.size), np.intp)
    flat = np.asarray(image, np.float32).ravel()
    _smooth(flat, image.shape[1], down, across, line, starts, out.ravel())
    return out


@helper
def smooth_into(plane: Array, taps: Array, out: Array) -> None:
    """`smooth` for a kernel, with one window for both axes."""
    line = np.empty(plane.shape[1] + 2 * taps.size, np.float32)
    starts = np.empty(2 * taps.size, np.intp)
    _smooth(plane.ravel(), plane.shape[1], taps, taps, line, starts, out.ravel())


@kernel
def _smooth(
    image: Array, width: int, down: Array, across: Array, line: Array, starts: Array, out: Array
) -> None:
    height = image.size // width
    for i in range(height):
        for k in range(down.size):
            starts[2 * k], starts[2 * k + 1] = (
                mirror(i - k, height) * width,
                mirror(i + k, height) * width,
            )
        _weighted_sum(image, starts, down, line, across.size - 1, width)
        centre = across.size - 1
        for k in range(across.size):
            starts[2 * k], starts[2 * k + 1] = centre - k, centre + k
            line[centre - k] = line[centre + mirror(-k, width)]
            line[centre + width - 1 + k] = line[centre + mirror(width - 1 + k, width)]
        _weighted_sum(line, starts, across, out, i * width, width)


@helper
def _weighted_sum(source: Array, starts: Array, taps: Array, out: Array, at: int, n: int) -> None:
    """For j < n, out[at + j] sums taps[k] * source[starts[2k, 2k + 1] + j], with k = 0 once."""
    for j in range(n if n < LANES else 0):
        value = taps[0] * source[starts[0] + j]
        for k in range(1, taps.size):
            value += taps[k] * (source[starts[2 * k] + j] + source[starts[2 * k + 1] + j])
        out[at + j] = value
    # Four sums at a time hide the latency of each. The last ones may overlap.
    for first in range(0, n if n >= LANES else 0, 4 * LANES):
        p, q = min(first, n - LANES), min(first + LANES, n - LANES)
        r, s = min(first + 2 * LANES, n - LANES), min(first + 3 * LANES, n - LANES)
        u, tap = starts[0], taps[0]
        a, b = tap * load(source, u + p), tap * load(source, u + q)
        c, d = tap * load(source, u + r), tap * load(source, u + s)
        for k in range(1, taps.size):
            u, v, tap = starts[2 * k], starts[2 * k + 1], taps[k]
            a += tap * (load(source, u + p) + load(source, v + p))
            b += tap * (load(source, u + q) + load(source, v + q))
            c += tap * (load(source, u + r) + load(source, v + r))
            d += tap * (load(source, u + s) + load(source, v + s))
        store(out, at + p, a)
        store(out, at + q, b)
        store(out, at + r, c)
        store(out, at + s, d)


def gaussian_blur(image: Array, sigma: float | Array) -> Array:
    """Blur a float32 plane or volume, with one sigma or one per axis."""
    sigmas = sigma.tolist() if np.ndim(sigma) else [float(sigma)] * image.ndim  # type: ignore[union-attr]
    *deep, down, across = map(gaussian_taps, sigmas)
    if not deep:
        return smooth(image, down, across)
    out = smooth(image.reshape(len(image), -1), deep[0], np.ones(1, np.float32))
    volume = out.reshape(image.shape)
    for plane in volume:
        plane[:] = smooth(plane, down, across)
    return volume


def masked_blur(sigma: float | Array, valid: Mask | None) -> Blur:
    """A `gaussian_blur` that gives holes no weight."""
    if valid is None:
        return lambda image: gaussian_blur(image, sigma)
    support = np.maximum(gaussian_blur(valid.astype(np.float32), sigma), 1e-6)
    return lambda image: gaussian_blur(image * valid, sigma) / support
