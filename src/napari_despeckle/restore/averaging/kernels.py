"""The passes of `alignment` and `mean` over the pixels. All planes lie on whole blocks."""

import numpy as np

from ..._types import Array
from ...numerics.cells import BLOCK
from ...numerics.compiled.jit import inline, kernel

#: In deviations of the noise. A greater difference says no more, and its square might overflow.
MOST_DIFFERENCE = np.float32(1e4)
#: A sum of weights counts as at least this.
LEAST_WEIGHT = np.float32(1e-6)


#: For each quarter of a block: the weights of the block before it, of its own, and of the next.
_QUARTERS = np.array([[6, 10, 0], [3, 12, 1], [1, 12, 3], [0, 10, 6]], np.float32) / 16


@inline
def spread_inline(blocks: Array, rows: Array, cells: Array) -> None:
    """Four cells for each block along both axes, first across to the `rows` and then down."""
    height, width = blocks.shape
    for i in range(height):
        for j in range(width):
            left, right = blocks[i, max(j - 1, 0)], blocks[i, min(j + 1, width - 1)]
            for k in range(4):
                a, b, c = _QUARTERS[k, 0], _QUARTERS[k, 1], _QUARTERS[k, 2]
                rows[i, 4 * j + k] = a * left + b * blocks[i, j] + c * right
    for y in range(4 * height):
        i, k = divmod(y, 4)
        a, b, c = _QUARTERS[k, 0], _QUARTERS[k, 1], _QUARTERS[k, 2]
        above, own, below = rows[max(i - 1, 0)], rows[i], rows[min(i + 1, height - 1)]
        for x in range(4 * width):
            cells[y, x] = a * above[x] + b * own[x] + c * below[x]


@kernel
def spread(blocks: Array, rows: Array, cells: Array) -> None:
    """For Python. A kernel that calls another may round otherwise once it comes from the cache."""
    spread_inline(blocks, rows, cells)


@inline
def _weigh(
    excess: Array,
    shared: Array,
    most: float,
    strictness: float,
    distance: float,
    weight: Array,
    block_sums: Array,
) -> None:
    """Per cell, w = most / (1 + strictness * excess * (1 + excess) + distance).

    Each block's mean of w, and that times what is `shared`, are added to the two `block_sums`.
    """
    one, side = np.float32(1), BLOCK // 2
    top, factor, floor = np.float32(most), np.float32(strictness), np.float32(1 + distance)
    for i in range(weight.shape[0]):
        for j in range(weight.shape[1]):
            weight[i, j] = top / (floor + factor * excess[i, j] * (one + excess[i, j]))
    for i in range(shared.shape[0]):
        for j in range(shared.shape[1]):
            total = np.float32(0)
            for r in range(side):
                for c in range(side):
                    total += weight[side * i + r, side * j + c]
            block_sums[0, i, j] += total / np.float32(side * side)
            block_sums[1, i, j] += total / np.float32(side * side) * shared[i, j]


@inline
def _accumulate(
    other: Array,
    presence: Array,
    own: Array,
    offset: Array,
    weight: Array,
    line: Array,
    sums: Array,
) -> None:
    """Add w, w² and w (other - offset - own) to the sums, where w = weight * presence.

    The offset and the weight are per cell.
    """
    for i in range(len(weight)):
        for j in range(weight.shape[1]):
            line[0, 2 * j] = line[0, 2 * j + 1] = weight[i, j]
            line[1, 2 * j] = line[1, 2 * j + 1] = offset[i, j]
        for row in range(2 * i, 2 * i + 2):
            for j in range(own.shape[1]):
                w = line[0, j] * presence[row, j]
                sums[0, row, j] += w
                sums[1, row, j] += w * w
                sums[2, row, j] += w * (other[row, j] - line[1, j] - own[row, j])


@kernel
def add(
    other: tuple[Array, Array, Array, Array, Array],
    own: Array,
    terms: tuple[float, float, float],
    room: tuple[Array, Array],
    block_sums: Array,
    sums: Array,
) -> None:
    """Weighs a neighbour, and adds it to the sums."""
    (values, presence, offset, excess, shared), (weight, line) = other, room
    _weigh(excess, shared, terms[0], terms[1], terms[2], weight, block_sums)
    _accumulate(values, presence, own, offset, weight, line, sums)


@kernel
def own_excess(sums: Array, scale: Array, out: Array) -> None:
    """By how many deviations of its noise the target lies over the mean of its neighbours."""
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            d = -scale[i, j] * sums[2, i, j] / max(sums[0, i, j], LEAST_WEIGHT)
            out[i, j] = min(max(d, -MOST_DIFFERENCE), MOST_DIFFERENCE)


@kernel
def mark_spots(height: Array, sums: Array, slope: Array, variance: float, least: float) -> None:
    """Turn a blurred `own_excess` into its deviations beyond the `least`, from 0 to 1.

    `variance` is what the blur leaves of unit noise. Heights count on Anscombe's scale, as a few
    photons often come in clumps.
    """
    zero, one, two = np.float32(0), np.float32(1), np.float32(2)
    variance, least = np.float32(variance), np.float32(least)  # type: ignore[assignment]
    for i in range(height.shape[0]):
        for j in range(height.shape[1]):
            h, weights = height[i, j], max(sums[0, i, j], LEAST_WEIGHT)
            h *= two / (one + np.sqrt(max(one + two * slope[i, j] * h, zero)))
            deviation = np.sqrt(variance * (one + sums[1, i, j] / (weights * weights)))
            height[i, j] = min(max(abs(h) / deviation - least, zero), one)


@kernel
def give_way(spots: Array, gain: float, sums: Array) -> None:
    """Multiply each weight in the sums by max(1 - gain * spots, 0)²."""
    for i in range(spots.shape[0]):
        for j in range(spots.shape[1]):
            kept = max(np.float32(1) - np.float32(gain) * spots[i, j], np.float32(0))
            kept *= kept
            sums[0, i, j] *= kept
            sums[1, i, j] *= kept * kept
            sums[2, i, j] *= kept


@kernel
def noise_left(sums: Array, shared: Array, out: Array) -> None:
    """sqrt((1 - c) sum(w²) / sum(w)² + c), where c is `shared`. The target has the weight 1."""
    one = np.float32(1)
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            total = one + sums[0, i, j]
            independent = (one + sums[1, i, j]) / (total * total)
            out[i, j] = np.sqrt(independent + shared[i, j] * (one - independent))
