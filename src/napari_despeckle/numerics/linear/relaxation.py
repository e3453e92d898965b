"""Sweeps for ``(diagonal - div(c grad)) x = rhs`` on a `Grid`, in float32 or float64."""

import numpy as np

from ..._types import Array
from ..compiled.grid import rows, vectors
from ..compiled.jit import kernel
from ..compiled.simd import LANES, load, maximum, store
from .diffusion import conductances


@kernel
def sor(x: Array, c: Array, diagonal: Array, rhs: Array, mask: Array, omega: float) -> None:
    """One sweep of successive over-relaxation in reading order. `omega` 1 is Gauss-Seidel.

    Each pixel is a known part plus a multiple of its left neighbour. Only that sum is serial.
    """
    stride, flat = mask.shape[1], x.reshape(x.size)
    known, multiple = np.empty(stride, x.dtype), np.empty(stride, x.dtype)
    for row in rows(mask):
        for i in vectors(mask, row):
            right, below, left, above = conductances(c, mask, i)
            rate = omega * load(mask, i)
            share = rate / maximum(load(diagonal, i) + right + below + left + above, 1e-30)
            others = (
                right * load(x, i + 1) + below * load(x, i + stride) + above * load(x, i - stride)
            )
            store(known, i - row, (1 - rate) * load(x, i) + share * (load(rhs, i) + others))
            store(multiple, i - row, share * left)
        line, value = flat[row : row + stride], known[0]
        for j in range(stride):
            value = known[j] + multiple[j] * value
            line[j] = value


@kernel
def split_solve(
    c: Array, diagonal: float, rhs: Array, mask: Array, work: Array, out: Array
) -> None:
    """Additive operator splitting: the mean of the solutions with 2c along x alone, and along y.

    Each is a set of tridiagonal systems, solved by elimination. `work` is two planes.
    """
    n, stride = mask.size, mask.shape[1]
    for row in rows(mask):
        for i in vectors(mask, row):
            below, above = 2 * load(c, n + i), 2 * load(c, n + i - stride)
            inverse = 1 / (diagonal + below + above * (1 - load(work, i - stride)))
            store(work, i, below * inverse)
            store(work, n + i, (load(rhs, i) + above * load(work, n + i - stride)) * inverse)
    span = rows(mask)
    for row in range(span.stop - stride, span.start - stride, -stride):
        for i in vectors(mask, row):
            store(work, n + i, load(work, n + i) + load(work, i) * load(work, n + i + stride))

    # Along x, a band of rows is transposed so that each row has a lane.
    ratio, value = np.zeros((stride + 1, LANES)), np.zeros((stride + 1, LANES))
    link = np.zeros((stride + 1, LANES))
    last = span.stop // stride
    for top in range(span.start // stride, last, LANES):
        lines = min(LANES, last - top)
        for k in range(lines):
            for j in range(stride):
                link[j + 1, k], value[j + 1, k] = 2 * c[0, top + k, j], rhs[top + k, j]
        for j in range(0, stride * LANES, LANES):
            right, left = load(link, j + LANES), load(link, j)
            inverse = 1 / (diagonal + right + left * (1 - load(ratio, j)))
            store(ratio, j + LANES, right * inverse)
            store(value, j + LANES, (load(value, j + LANES) + left * load(value, j)) * inverse)
        for j in range((stride - 1) * LANES, 0, -LANES):
            store(value, j, load(value, j) + load(ratio, j) * load(value, j + LANES))
        for k in range(lines):
            for j in range(stride):
                out[top + k, j] = 0.5 * (value[j + 1, k] + work[1, top + k, j])
