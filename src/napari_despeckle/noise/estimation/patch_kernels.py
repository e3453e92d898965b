"""Sums over the pixels of each patch. Pixels come as (SIDE * SIDE, patches), with NaN in holes."""

import numpy as np

from ..._types import Array
from ...numerics.compiled.jit import inline, kernel, kernel_with_nan
from ...numerics.compiled.simd import (
    LANES,
    Vector,
    load_within,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
)
from ..patch_noise import SIDE


def centred(pixels: Array) -> tuple[Array, Array, Array, Array]:
    """Each patch's count, mean and variance, and (pixels - mean) / deviation, 0 in the holes."""
    count, mean, variance, scale = np.zeros((4, pixels.shape[1]))
    standard = np.empty(pixels.shape, np.float32)
    _centre(pixels, count, mean, variance, scale, standard)
    return count, mean, variance, standard


@kernel_with_nan
def _centre(
    pixels: Array, count: Array, mean: Array, variance: Array, scale: Array, standard: Array
) -> None:
    for i in range(len(pixels)):
        for p in range(mean.size):
            x = pixels[i, p]
            count[p] += x == x
            mean[p] += x if x == x else 0.0
    for p in range(mean.size):
        mean[p] /= max(count[p], 1.0)
    for i in range(len(pixels)):
        for p in range(mean.size):
            x = pixels[i, p] - mean[p]
            variance[p] += x * x if x == x else 0.0
    for p in range(mean.size):
        variance[p] /= max(count[p] - 1, 1.0)
        scale[p] = 1 / np.sqrt(max(variance[p], 1e-300))
    for i in range(len(pixels)):
        for p in range(mean.size):
            x = (pixels[i, p] - mean[p]) * scale[p]
            standard[i, p] = x if x == x else 0.0


def tallies(pixels: Array, lowest: float, highest: float) -> Array:
    """(5, patches): how many pixels are the lowest, the highest, negative, 0, or as the last."""
    packed = np.zeros(pixels.shape[1], "<i8")
    _tally(pixels, lowest, highest, packed)
    return packed.view(np.uint8).reshape(-1, 8).T[:5]


@kernel_with_nan
def _tally(pixels: Array, lowest: float, highest: float, packed: Array) -> None:
    """Each count has a byte of its own."""
    for i in range(len(pixels)):
        row, last = pixels[i], pixels[max(i - 1, 0)]
        for p in range(packed.size):
            x = row[p]
            at_ends = (x == lowest) + ((x == highest) << 8)
            by_sign = ((x < 0) << 16) + ((x == 0) << 24)
            packed[p] += at_ends + by_sign + (((x == last[p]) & (i > 0)) << 32)


def shapes(standard: Array) -> Array:
    """(6, patches): the skewness of the pixels and of their Laplacian, the kurtosis of both, and
    the highest and the lowest pixel. Moments are taken about 0."""
    count = standard.shape[1]
    out = np.empty((6, count + LANES), np.float32)
    _shapes(standard, out)
    return out[:, :count]


@inline
def _added(sums: tuple[Vector, ...], z: Vector) -> tuple[Vector, ...]:
    """To the sums of the second, third and fourth powers."""
    squared = z * z
    return sums[0] + squared, sums[1] + squared * z, sums[2] + squared * squared


@inline
def _store_moments(out: Array, at: int, sums: tuple[Vector, ...], count: int) -> None:
    variance = sums[0] / count + 1e-9
    store(out, at, sums[1] / count / (variance * sqrt(variance)))
    store(out, at + 2 * out.shape[1], sums[2] / count / (variance * variance) + 0.01)


@kernel
def _shapes(z: Array, out: Array) -> None:
    across, stride = z.shape[1], out.shape[1]
    down = SIDE * across
    for first in range(0, across, LANES):
        own = fine = splat(0), splat(0), splat(0)
        highest = lowest = load_within(z, first)
        for i in range(SIDE * SIDE):
            at = i * across + first
            here = load_within(z, at)
            own, highest, lowest = _added(own, here), maximum(highest, here), minimum(lowest, here)
            if 0 < i // SIDE < SIDE - 1 and 0 < i % SIDE < SIDE - 1:
                around = load_within(z, at - down) + load_within(z, at + down)
                around += load_within(z, at - across) + load_within(z, at + across)
                fine = _added(fine, 4 * here - around)
        _store_moments(out, first, own, SIDE * SIDE)
        _store_moments(out, stride + first, fine, (SIDE - 2) ** 2)
        store(out, 4 * stride + first, highest)
        store(out, 5 * stride + first, lowest)


def tapered_squares(
    pixels: Array, patches: Array, means: Array, unit: float, taper: Array
) -> Array:
    """taper * (square - mean) / unit, 0 in the holes. `patches` has a row of indices per square."""
    out = np.empty((len(patches), *taper.shape), np.float32)
    _taper(pixels, patches, means, 1 / unit, taper, out)
    return out


@kernel_with_nan
def _taper(
    pixels: Array, patches: Array, means: Array, scale: float, taper: Array, out: Array
) -> None:
    count = len(taper) // SIDE
    for n in range(len(out)):
        for y in range(len(taper)):
            for x in range(len(taper)):
                pixel = pixels[
                    y % SIDE * SIDE + x % SIDE, patches[n, y // SIDE * count + x // SIDE]
                ]
                height = (pixel - means[n]) * scale
                out[n, y, x] = taper[y, x] * min(max(height, -1e9), 1e9) if pixel == pixel else 0.0
