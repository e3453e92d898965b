"""The linear system of one step of Han and Yun's split Bregman, on a `Grid`."""

from ..._types import Array
from ...numerics.compiled.grid import divergence, rows, vectors
from ...numerics.compiled.jit import kernel
from ...numerics.compiled.simd import load, store
from ...numerics.linear.diffusion import conductances, flow
from .marching_kernels import AA2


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
