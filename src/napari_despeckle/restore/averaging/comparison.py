"""How an aligned neighbour differs from its target: by an offset, by noise, and by more than that.

Differences d count in deviations of the target's noise. The presence p is the neighbour's, or 0
where the target has no data. `area` is the pixels that hold one independent sample of the noise.
"""

import math

import numpy as np

from ..._types import Array
from ...numerics.cells import BLOCK
from ...numerics.compiled.jit import inline, kernel
from ...numerics.compiled.lanes import picking, store_quarters
from ...numerics.compiled.simd import (
    HALF,
    LANES,
    Vector,
    lane,
    load,
    load_halves,
    maximum,
    minimum,
    pair_sums,
    splat,
    store,
    where_less,
)
from ...numerics.motion.warp import fetch_below
from ...numerics.smoothing import gaussian_taps, smooth_into
from .constants import SHARED_ALLOWANCE, SHARED_BLOCK_SIGMA, SHARED_ERRORS, Constants
from .kernels import MOST_DIFFERENCE, spread_inline

_TINY = np.float32(1e-6)
#: Of two vectors that each hold four rows of four: the even rows, and the odd ones.
_even_rows, _odd_rows = (
    picking(f"rows_from_{first}", (first + k // 4 * HALF + k % 4 for k in range(LANES)))
    for first in (0, 4)
)


class Comparison:
    """With one target, of one neighbour after another. The steps share their memory."""

    def __init__(
        self,
        own: Array,
        scale: Array,
        deviation: Array,
        area: float,
        noise_energy: float,
        constants: Constants,
    ) -> None:
        """`deviation` is that of the target's noise, per cell."""
        height, width = own.shape
        self._own, self._scale, self._deviation = own, scale, deviation
        self._rows = np.empty((height // BLOCK, width // 2), np.float32)
        self._cells = np.empty((3, height // 2, width // 2), np.float32)
        self._blocks = np.empty((3, height // BLOCK, width // BLOCK), np.float32)
        self._work = np.empty((8, height // BLOCK, width // BLOCK), np.float32)
        sigmas = constants.offset_block_sigma, SHARED_BLOCK_SIGMA
        near, wide = (4 * math.pi * (BLOCK * sigma) ** 2 / area for sigma in sigmas)  # samples
        doubt = 2 * constants.offset_deviations**2 / near
        self._of_blocks = gaussian_taps(sigmas[0]), gaussian_taps(sigmas[1]), doubt, 2 / wide
        taps = gaussian_taps(constants.difference_sigma), gaussian_taps(constants.energy_sigma)
        self._of_cells = *taps, float(noise_energy), constants.noise_allowance

    def of(self, other: Array, presence: Array, kept: Array) -> tuple[Array, Array, Array]:
        """The offset in the image's units and the excess, per cell, and the shared noise per block.

        `kept` is the share of the neighbour's noise variance that resampling has left.
        """
        offset, excess = np.empty_like(self._deviation), np.empty_like(self._deviation)
        planes = other, presence, self._own, self._scale
        room = self._cells, self._blocks, self._work, self._rows
        _examine(
            planes, kept, self._deviation, self._of_blocks, self._of_cells, room, offset, excess
        )
        return offset, excess, self._work[1].copy()


@kernel
def _examine(
    planes: tuple[Array, Array, Array, Array],
    kept: Array,
    deviation: Array,
    of_blocks: tuple[Array, Array, float, float],
    of_cells: tuple[Array, Array, float, float],
    room: tuple[Array, Array, Array, Array],
    offset: Array,
    excess: Array,
) -> None:
    cells, blocks, work, rows = room
    _compare(planes, cells, blocks)
    _offset_and_shared_noise(blocks, kept, of_blocks, work)
    spread_inline(work[0], rows, offset)
    _excess_energy(cells, offset, of_cells, excess)
    for at in range(0, offset.size, LANES):
        store(offset, at, load(offset, at) * load(deviation, at))


@inline
def _terms(
    other: Array, presence: Array, own: Array, scale: Array, at: int
) -> tuple[Vector, Vector, Vector]:
    """p, p d and p d² of four rows of a block, summed over pairs of columns."""
    width = own.shape[1]
    a, b, c, d = at, at + width, at + 2 * width, at + 3 * width
    upper_scale, lower_scale = load_halves(scale, a, b), load_halves(scale, c, d)
    upper = upper_scale * (load_halves(other, a, b) - load_halves(own, a, b))
    lower = lower_scale * (load_halves(other, c, d) - load_halves(own, c, d))
    upper = minimum(maximum(upper, -MOST_DIFFERENCE), MOST_DIFFERENCE)
    lower = minimum(maximum(lower, -MOST_DIFFERENCE), MOST_DIFFERENCE)
    p = where_less(0, upper_scale, load_halves(presence, a, b), splat(0))
    q = where_less(0, lower_scale, load_halves(presence, c, d), splat(0))
    return (
        pair_sums(p, q),
        pair_sums(p * upper, q * lower),
        p * upper * upper + q * lower * lower,
    )


@inline
def _compare(planes: tuple[Array, Array, Array, Array], cells: Array, blocks: Array) -> None:
    """With d = scale (other - own), the means of p and p d per cell, and also of p d² per block."""
    other, presence, own, scale = planes
    width, (_, rows, columns) = own.shape[1], cells.shape
    for i in range(blocks.shape[1]):
        for j in range(blocks.shape[2]):
            at = BLOCK * (i * width + j)
            fetch_below(other, at, j)
            fetch_below(presence, at, j)
            fetch_below(own, at, j)
            fetch_below(scale, at, j)
            upper = _terms(other, presence, own, scale, at)
            lower = _terms(other, presence, own, scale, at + BLOCK // 2 * width)
            support = 0.25 * (_even_rows(upper[0], lower[0]) + _odd_rows(upper[0], lower[0]))
            linear = 0.25 * (_even_rows(upper[1], lower[1]) + _odd_rows(upper[1], lower[1]))
            to = BLOCK // 2 * (i * columns + j)
            store_quarters(cells, to, columns, support)
            store_quarters(cells, rows * columns + to, columns, linear)
            square = 0.25 * (upper[2] + lower[2])
            sums = pair_sums(pair_sums(support, linear), pair_sums(square, square))
            sums = pair_sums(sums, sums)
            sums = pair_sums(sums, sums) * (1 / LANES)
            for k in range(3):
                blocks[k, i, j] = lane(sums, k)


@inline
def _offset_and_shared_noise(
    blocks: Array, kept: Array, settings: tuple[Array, Array, float, float], work: Array
) -> None:
    """Per block, to the first two planes of `work`.

    The offset is the mean difference m nearby, shrunk by m² / (m² + (n * its standard error)²). A
    block counts by 1 over its variance, so that a small change is not spread as an offset.

    Two planes whose noise correlates by c have 1 - c times the squared difference of others.
    """
    offset_taps, shared_taps, doubt, shared_variance = settings
    zero, one, half = np.float32(0), np.float32(1), np.float32(0.5)
    for i in range(kept.shape[0]):
        for j in range(kept.shape[1]):
            support, difference, square = blocks[0, i, j], blocks[1, i, j], blocks[2, i, j]
            present = max(support, _TINY)
            mean = difference / present
            weight = one / max(half * (square / present - mean * mean), one)
            work[0, i, j], work[1, i, j] = weight * support, weight * difference
            work[2, i, j], work[3, i, j] = support, square / (one + kept[i, j])
    for k in range(4):
        smooth_into(work[k], offset_taps if k < 2 else shared_taps, work[4 + k])
    for i in range(kept.shape[0]):
        for j in range(kept.shape[1]):
            total = max(work[4, i, j], _TINY)
            mean = work[5, i, j] / total
            work[0, i, j] = mean * (mean * mean / (mean * mean + np.float32(doubt) / total))
            total = max(work[6, i, j], _TINY)
            error = np.sqrt(np.float32(shared_variance) / total)
            least = np.float32(1 - SHARED_ALLOWANCE) - np.float32(SHARED_ERRORS) * error
            shared = max(one - work[7, i, j] / (total * max(least, _TINY)), zero)
            work[1, i, j] = shared if least > _TINY else zero


@inline
def _excess_energy(
    cells: Array, offset: Array, settings: tuple[Array, Array, float, float], out: Array
) -> None:
    """max(E / noise_energy - allowance, 0)

    E is the local mean square, over the data, of the blurred p (d - offset).
    """
    fine_taps, energy_taps, noise_energy, allowance = settings
    (height, width), spare = out.shape, cells[2]
    for i in range(height):
        for j in range(width):
            out[i, j] = cells[1, i, j] - offset[i, j] * cells[0, i, j]
    smooth_into(out, fine_taps, spare)
    for i in range(height):
        for j in range(width):
            spare[i, j] *= spare[i, j]
    smooth_into(spare, energy_taps, out)
    smooth_into(cells[0], energy_taps, spare)
    for i in range(height):
        for j in range(width):
            energy = out[i, j] / (np.float32(noise_energy) * max(spare[i, j], _TINY))
            out[i, j] = max(energy - np.float32(allowance), np.float32(0))
