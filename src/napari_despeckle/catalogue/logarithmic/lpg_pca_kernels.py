"""Local pixel grouping and PCA shrinkage of image blocks (Zhang, Dong, Zhang and Shi 2010)."""

import numpy as np

from ..._types import Array
from ...numerics.compiled.jit import inline, kernel
from ...numerics.compiled.simd import LANES, load, splat, store
from .eigen_kernels import shrink_in_eigenbasis

#: The penalty of a block that may not be a training sample.
BARRED = 1e20


@inline
def _distances(image: Array, penalty: Array, top: int, left: int, side: int, out: Array) -> None:
    """For each block of the window, its penalty plus its squared distance to the central one."""
    stride, window, width = image.shape[1], out.shape[0], out.shape[1]
    centre = window // 2
    for i in range(window):
        for j in range(0, width, LANES):
            at = (top + i) * stride + left + j
            distance = load(penalty, at)
            for a in range(side):
                partial = splat(0)
                for b in range(side):
                    step = (
                        load(image, at + a * stride + b)
                        - image[top + centre + a, left + centre + b]
                    )
                    partial += step * step
                distance += partial
            store(out, i * width + j, distance)
        out[i, window:] = BARRED


@inline
def _nearest(distances: Array, wanted: int, guess: float, chosen: Array) -> tuple[int, float]:
    """Put the flat indices of the `wanted` least distances in `chosen`; of equal ones, the first.

    Bisects for the threshold, from a `guess` at it. Returns their number and the threshold.
    """
    flat = distances.reshape(distances.size)
    low, high, limit = np.float32(-1), np.float32(BARRED / 2), np.float32(guess)
    for _ in range(150):
        count = np.int32(0)
        for i in range(flat.size):
            count = np.int32(count + np.int32(flat[i] <= limit))
        if count < wanted:
            low = limit
        else:
            high = limit
        middle = np.float32(min(0.5 * (max(float(low), 0.0) + high), 1.5 * limit + 1e-3))
        limit = np.float32(0) if low < 0 and high < 1e-6 else middle
        if count == wanted or not low < limit < high:
            break
    found = 0
    for i in range(flat.size):
        chosen[found] = i
        found += flat[i] < high
    for i in range(flat.size):
        if found >= wanted:
            break
        chosen[found] = i
        found += flat[i] == high
    return found, float(high)


@inline
def _moments(samples: Array, count: int, mean: Array, covariance: Array) -> None:
    n, width = covariance.shape
    for j in range(0, width, LANES):
        average = splat(0)
        for s in range(count):
            average += load(samples, s * width + j)
        average *= 1 / count
        store(mean, j, average)
        for s in range(count):
            store(samples, s * width + j, load(samples, s * width + j) - average)
    for j in range(0, width, LANES):
        # Five rows at a time: one sum alone would wait on its own additions.
        for first in range(0, n, 5):
            i = min(first, n - 5)
            c0 = c1 = c2 = c3 = c4 = splat(0)
            for s in range(count):
                values = load(samples, s * width + j)
                c0 += samples[s, i] * values
                c1 += samples[s, i + 1] * values
                c2 += samples[s, i + 2] * values
                c3 += samples[s, i + 3] * values
                c4 += samples[s, i + 4] * values
            for k, column in enumerate((c0, c1, c2, c3, c4)):
                store(covariance, (i + k) * width + j, column * (1 / count))


@kernel
def denoise_row(
    image: Array,
    penalty: Array,
    top: int,
    lefts: Array,
    side: int,
    reach: int,
    wanted: int,
    variance: float,
    sums: Array,
    counts: Array,
) -> None:
    """Add the estimates of the blocks whose corners are (top, left) into `sums` and `counts`.

    `image` must extend `reach` pixels around every such block, and 2 LANES more on the right.
    `penalty` is 0 or BARRED for the block whose corner is each pixel. `side` is 3 to LANES.
    """
    stride, window, n = image.shape[1], 2 * reach + 1, side * side
    width = -(-n // LANES) * LANES
    distances = np.empty((window, -(-window // LANES) * LANES), np.float32)
    offsets = (np.arange(window).reshape(-1, 1) * stride + np.arange(distances.shape[1])).ravel()
    chosen = np.empty(distances.size + 1, np.intp)
    samples = np.empty((distances.size + 1, width), np.float32)
    covariance = np.empty((n, width), np.float32)
    mean, x = np.empty(width, np.float32), np.zeros(width, np.float32)
    threshold = 2 * n * variance
    for left in lefts:
        _distances(image, penalty, top - reach, left - reach, side, distances)
        count, limit = _nearest(distances, wanted, threshold, chosen)
        threshold = limit if count == wanted else 2 * n * variance
        for s in range(count):
            corner = (top - reach) * stride + left - reach + offsets[chosen[s]]
            for a in range(side):
                store(samples, s * width + a * side, load(image, corner + a * stride))
            store(samples, s * width + n, splat(0))
        for a in range(side):
            for b in range(side):
                x[a * side + b] = image[top + a, left + b]
        if count:
            _moments(samples, count, mean, covariance)
            x -= mean
            shrink_in_eigenbasis(covariance, x, variance)
            x += mean
        for a in range(side):
            for b in range(side):
                sums[top + a, left + b] += x[a * side + b]
                counts[top + a, left + b] += 1
