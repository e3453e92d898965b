"""Sums of shifted copies of a plane: the two halves of a blur and of its adjoint."""

from ..._types import Array
from ..compiled.jit import kernel
from ..compiled.simd import LANES, load, splat, store

#: Rows are worked on this many pixels at a time, and must leave room for that.
SPAN = 4 * LANES


@kernel
def shifted_sum(source: Array, offsets: Array, taps: Array, out: Array) -> None:
    """out[i, j] <- sum of taps[k] * source.flat[i * stride + j + offsets[k]], in float32.

    The width of `out` is a multiple of SPAN. Four sums run at once, to hide their latency.
    """
    height, width = out.shape
    for i in range(height):
        for j in range(0, width, SPAN):
            a = b = c = d = splat(0)
            for k in range(taps.size):
                at = i * source.shape[1] + j + offsets[k]
                a += taps[k] * load(source, at)
                b += taps[k] * load(source, at + LANES)
                c += taps[k] * load(source, at + 2 * LANES)
                d += taps[k] * load(source, at + 3 * LANES)
            for k, total in enumerate((a, b, c, d)):
                store(out, i * width + j + k * LANES, total)
