"""Dense layers on all patches of a grid, many in one call, during which other threads can run."""

import numpy as np

from ..._types import Array
from ...numerics.compiled.jit import inline, kernel
from ...numerics.compiled.simd import LANES, Vector, load, maximum, splat, store, where_less

#: The kernel makes this many channels of this many patches at a time. Their sums fill twelve of
#: the sixteen registers of AVX2, and more would spill.
CHANNELS, PATCHES = 6, LANES


@inline
def _finish(rows: Array, at: int, value: Vector, least: float, mask: int, plus: int) -> None:
    store(rows, at, maximum(value, least) * load(rows, mask) + load(rows, plus))


@kernel
def run(rows: Array, weights: Array, layers: Array) -> None:
    """`rows` is (channels, patches). Row 0 holds zeros.

    A layer is (first input row, inputs, shift, first weight, first output row, outputs, whether it
    is rectified, mask row, whether it adds to its output, row of the taps). With a shift, it reads
    its inputs at -shift, 0 and +shift, and the three rows from that of the taps on mark the patches
    that have a neighbour there. Its weights are (outputs / CHANNELS, 1 + all inputs, CHANNELS),
    bias first.
    """
    size = rows.shape[1]
    for n in range(len(layers)):
        source, inputs, shift, start = layers[n, 0], layers[n, 1], layers[n, 2], layers[n, 3]
        least = 0.0 if layers[n, 6] else -1e30
        step = size * layers[n, 8]
        for j in range(0, size, PATCHES):
            w, mask = start, layers[n, 7] * size + j
            for row in range(layers[n, 4], layers[n, 4] + layers[n, 5], CHANNELS):
                a, b, c = splat(weights[w]), splat(weights[w + 1]), splat(weights[w + 2])
                d, e, f = splat(weights[w + 3]), splat(weights[w + 4]), splat(weights[w + 5])
                w += CHANNELS
                for tap in range(-1 if shift else 0, 2 if shift else 1):
                    at = source * size + j + tap * shift
                    a0, b0, c0, d0, e0, f0 = a, b, c, d, e, f
                    for _ in range(inputs):
                        x = load(rows, at)
                        a, b = a + weights[np.uintp(w)] * x, b + weights[np.uintp(w + 1)] * x
                        c, d = c + weights[np.uintp(w + 2)] * x, d + weights[np.uintp(w + 3)] * x
                        e, f = e + weights[np.uintp(w + 4)] * x, f + weights[np.uintp(w + 5)] * x
                        at, w = at + size, w + CHANNELS
                    if tap:
                        has = load(rows, (layers[n, 9] + tap + 1) * size + j)
                        a, b = where_less(0, has, a, a0), where_less(0, has, b, b0)
                        c, d = where_less(0, has, c, c0), where_less(0, has, d, d0)
                        e, f = where_less(0, has, e, e0), where_less(0, has, f, f0)
                at, plus = row * size + j, row * step + j
                for _ in range(CHANNELS):
                    _finish(rows, at, a, least, mask, plus)
                    a, b, c, d, e, at, plus = b, c, d, e, f, at + size, plus + step
