"""Steps of split Bregman iteration for TV, on a `Grid`.

The split variable w stands for grad u, and b is the Bregman variable. The u-step needs only
their difference, so that is what is kept beside b.
"""

from .._types import Array
from .diffusion import conductances, flow
from .grid import divergence, forward, pair, put, rows, shortened, vectors
from .jit import kernel
from .marching import AA2
from .simd import load, splat, store, total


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
def series_system(
    u: Array,
    z: Array,
    difference: Array,
    c: Array,
    mask: Array,
    model: int,
    alpha: float,
    beta: float,
    coupling: float,
    delta: float,
    diagonal: Array,
    residual: Array,
) -> None:
    """Han and Yun's (94) or (95) with delta D added, as a system for the change in u.

    `c` is theta on every link. `coupling` multiplies div(w - b): theta as printed, and -theta
    for the true adjoint.
    """
    for row in rows(mask):
        for i in vectors(mask, row):
            v, data = load(u, i), load(z, i)
            if model == AA2:
                linear = alpha * data
                slope = alpha * (1 - data * (1 - v * (1 - v * (0.5 - v * (1 / 6)))))
            else:
                first, second = (alpha - beta) * data, beta * data * data
                linear = 20 * first + 45 * second
                slope = first * (v * (20 + v * (4 * v - 15)) - 10)
                slope += second * (v * (45 + v * (10 * v - 36)) - 20)
            right, below, left, above = conductances(c, mask, i)
            store(diagonal, i, linear + delta * (right + below + left + above))
            pull = coupling * divergence(difference, mask, i)
            store(residual, i, load(mask, i) * (flow(u, c, mask, i) + pull - slope))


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
