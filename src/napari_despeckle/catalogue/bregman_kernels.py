"""Steps of split Bregman iteration for TV, on a `Grid`.

The split variable w stands for grad u, and b is the Bregman variable. The u-step needs only
their difference, so that is what is kept beside b.
"""

from .._types import Array
from ..numerics.compiled.grid import forward, pair, put, rows, shortened, vectors
from ..numerics.compiled.jit import kernel
from ..numerics.compiled.simd import load, splat, store, total
from ..numerics.linear.diffusion import conductances, flow


@kernel
def shrink(u: Array, mask: Array, threshold: float, b: Array, difference: Array) -> None:
    """w <- shrink(grad u + b, threshold), b <- b + grad u - w, difference <- w - b."""
    for row in rows(mask):
        for i in vectors(mask, row):
            gx, gy = forward(u, mask, i)
            bx, by = pair(b, mask, i)
            gx += bx
            gy += by
            bx, by = shortened(gx, gy, threshold)
            put(b, mask, i, bx, by)
            put(difference, mask, i, gx - 2 * bx, gy - 2 * by)


@kernel
def residual(
    u: Array,
    slope: Array,
    difference: Array,
    c: Array,
    links: Array,
    diagonal: Array,
    mask: Array,
    out: Array,
    normalised: Array,
) -> float:
    """out <- div(c (grad u - difference)) - slope, for a data term of that `slope`.

    `normalised` gets it over the diagonal of ``diagonal - div(links grad)``. Returns its square.
    """
    squared = 0.0
    for row in rows(mask):
        row_squared = splat(0)
        for i in vectors(mask, row):
            right, below, left, above = conductances(c, mask, i)
            dx, dy = pair(difference, mask, i)
            split = right * dx - left * load(difference, i - 1)
            split += below * dy - above * load(difference, mask.size + i - mask.shape[1])
            value = flow(u, c, mask, i) - split - load(slope, i)
            store(out, i, value)
            right, below, left, above = conductances(links, mask, i)
            value /= load(diagonal, i) + right + below + left + above
            store(normalised, i, value)
            row_squared += value * value
        squared += total(row_squared)
    return squared
