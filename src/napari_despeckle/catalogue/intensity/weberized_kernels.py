"""The linear system of one lagged-diffusivity step for Weberized TV, on a `Grid`."""

from ..._types import Array
from ...numerics.compiled.grid import rows, vectors
from ...numerics.compiled.jit import kernel
from ...numerics.compiled.simd import load, store
from ...numerics.linear.diffusion import flow


@kernel
def lagged_system(
    u: Array,
    f: Array,
    c: Array,
    mask: Array,
    alpha1: float,
    alpha2: float,
    diagonal: Array,
    residual: Array,
) -> None:
    """diagonal <- 1 / (u (alpha1 u + alpha2)), and residual <- minus Huang's gradient (24)."""
    for row in rows(mask):
        for i in vectors(mask, row):
            here = load(u, i)
            fit = 1 / (here * (alpha1 * here + alpha2))
            store(diagonal, i, fit)
            store(residual, i, flow(u, c, mask, i) + fit * (load(f, i) - here))
