"""The filters that look at each pixel of a window.

`padded` and `present` have a margin of the window's radius, and are 0 there and in holes.
"""

import math

import numpy as np

from ..._types import Array
from ...numerics.compiled.elementary import exp
from ...numerics.compiled.jit import inline, kernel
from ...numerics.compiled.simd import LANES, load_within, maximum, splat, store


@kernel
def frost(padded: Array, present: Array, decay: Array, radius: int, out: Array) -> None:
    """A pixel weighs exp(-decay * distance). `out` is flat, and `LANES` longer than `decay`."""
    (height, width), stride = decay.shape, padded.shape[1]
    for i in range(height):
        for j in range(0, width, LANES):
            rate, total, weights = load_within(decay, i * width + j), splat(0), splat(0)
            for y in range(2 * radius + 1):
                for x in range(2 * radius + 1):
                    at, distance = (
                        (i + y) * stride + j + x,
                        np.float32(math.hypot(y - radius, x - radius)),
                    )
                    weight = exp(maximum(rate * -distance, -80.0)) * load_within(present, at)
                    total += weight * load_within(padded, at)
                    weights += weight
            store(out, i * width + j, total / maximum(weights, 1e-30))


@kernel
def median(padded: Array, present: Array, radius: int, values: Array, out: Array) -> None:
    for i in range(len(out)):
        for j in range(out.shape[1]):
            count = 0
            for y in range(i, i + 2 * radius + 1):
                for x in range(j, j + 2 * radius + 1):
                    values[count] = padded[y, x]
                    count += present[y, x] > 0
            upper = lower = _select(values, count, count // 2)
            if count % 2 == 0:
                lower = values[0]
                for k in range(count // 2):
                    lower = max(lower, values[k])
            out[i, j] = 0.5 * lower + 0.5 * upper


@inline
def _select(values: Array, count: int, rank: int) -> float:
    """Hoare's selection. It leaves the lower ranks before this one."""
    low, high = 0, count - 1
    while low < high:
        pivot, a, b = values[rank], low, high
        while a <= b:
            while values[a] < pivot:
                a += 1
            while pivot < values[b]:
                b -= 1
            if a <= b:
                values[a], values[b] = values[b], values[a]
                a, b = a + 1, b - 1
        low, high = a if b < rank else low, b if rank < a else high
    return float(values[rank])


@inline
def _least_squares(pixel: float, count: float, total: float, square: float, noise: float) -> float:
    """The linear estimate of least error, from the sums over some pixels."""
    if count < 1:
        return pixel
    mean = total / count
    variance = max(square / count - mean * mean, 1e-300)
    return mean + max(1 - mean * mean * noise / variance, 0.0) / (1 + noise) * (pixel - mean)


@kernel
def refined_lee(padded: Array, present: Array, means: Array, noise: float, out: Array) -> None:
    """`means` are those of 3 x 3 pixels, padded alike. The window is 7 x 7."""
    for i in range(3, len(out) + 3):
        for j in range(3, out.shape[1] + 3):
            centre, steepest, down, across = means[i, j], -1.0, 0, 0
            for y, x in ((0, 1), (1, 0), (1, 1), (1, -1)):
                slope = 0.0
                for a in range(-1, 2):
                    for b in range(-1, 2):
                        block_mean = means[i + 2 * a, j + 2 * b]
                        slope += np.sign(a * y + b * x) * (block_mean if block_mean > 0 else centre)
                if abs(slope) > steepest:
                    ahead, behind = means[i + 2 * y, j + 2 * x], means[i - 2 * y, j - 2 * x]
                    side = 1 if abs(ahead - centre) <= abs(behind - centre) else -1
                    steepest, down, across = abs(slope), side * y, side * x
            count = total = square = 0.0
            for a in range(-3, 4):
                for b in range(-3, 4):
                    weight = present[i + a, j + b] * np.float64(a * down + b * across >= 0)
                    count += weight
                    total += weight * padded[i + a, j + b]
                    square += weight * padded[i + a, j + b] * padded[i + a, j + b]
            out[i - 3, j - 3] = _least_squares(padded[i, j], count, total, square, noise)


@kernel
def lee_sigma(
    padded: Array,
    present: Array,
    guess: Array,
    radius: int,
    low: float,
    high: float,
    noise: float,
    out: Array,
) -> None:
    """From the pixels between `low` and `high` times the first `guess`."""
    for i in range(len(out)):
        for j in range(out.shape[1]):
            count = total = square = 0.0
            least, most = low * guess[i, j], high * guess[i, j]
            for y in range(i, i + 2 * radius + 1):
                for x in range(j, j + 2 * radius + 1):
                    value = np.float64(padded[y, x])
                    weight = present[y, x] * np.float64((value >= least) & (value <= most))
                    count += weight
                    total += weight * value
                    square += weight * value * value
            pixel = padded[i + radius, j + radius] if count else guess[i, j]
            out[i, j] = _least_squares(pixel, count, total, square, noise)
