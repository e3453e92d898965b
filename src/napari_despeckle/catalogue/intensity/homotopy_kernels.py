"""The restarted homotopy perturbation method of Han and Yun, on a `Grid`.

Let F be the right-hand side of the model's flow, with its roots, powers and exponential replaced
by three terms of their series. Then v1 = z - u + t F(u), and v2 is F's derivative at u, applied to
the time integral of v1. Differences are central. A1 to D6 are the paper's names.

Planes are float64. The run ends when an unstable mode has grown out of the rounding errors, and
in float32 that happens too soon: at step 37 where the paper has 53, and 1 dB lower.
"""

from ..._types import Array
from ...numerics.compiled.grid import backward, forward, rows, vectors
from ...numerics.compiled.jit import inline, kernel
from ...numerics.compiled.simd import Vector, absolute, load, store, total
from .marching_kernels import AA2


@inline
def _central(u: Array, mask: Array, i: int) -> tuple[Vector, Vector, Vector, Vector]:
    """u_x, u_y, u_xx and u_yy."""
    fx, fy = forward(u, mask, i)
    bx, by = backward(u, mask, i)
    return 0.5 * (fx + bx), 0.5 * (fy + by), fx - bx, fy - by


@inline
def _series(s: Vector, e: float) -> tuple[Vector, Vector]:
    """A1 and A2, the series for 1/|grad u| and its cube, given s = epsilon D1."""
    root = e**0.5
    return root * (1.875 + s * (0.375 * s - 1.25)), e * root * (4.375 + s * (1.875 * s - 5.25))


@kernel
def first_order(
    u: Array,
    z: Array,
    mask: Array,
    model: int,
    alpha: float,
    beta: float,
    e: float,
    t: float,
    out: Array,
    integral: Array,
) -> float:
    """out <- u + v1, and `integral` <- the integral of v1 up to t. Returns the sum of |v1|."""
    moved = 0.0
    for row in rows(mask):
        row_moved = 0 * load(u, row)
        for i in vectors(mask, row):
            ux, uy, uxx, uyy = _central(u, mask, i)
            a1, a2 = _series(e * (ux * ux + uy * uy), e)
            here, data = load(u, i), load(z, i)
            if model == AA2:
                force = alpha * (data * (1 - here + 0.5 * here * here) - 1)
            else:
                s = e * here
                a3, a4 = e * e * (6 + s * (3 * s - 8)), e * e * e * (10 + s * (6 * s - 15))
                force = data * ((alpha - beta) * a3 + beta * data * a4)
            rate = a1 * (uxx + uyy) - a2 * (ux * ux * uxx + uy * uy * uyy) + load(mask, i) * force
            v1 = data - here + t * rate
            store(out, i, here + v1)
            store(integral, i, t * (data - here + 0.5 * t * rate))
            row_moved += absolute(v1)
        moved += total(row_moved)
    return moved


@kernel
def second_order(
    u: Array,
    z: Array,
    mask: Array,
    model: int,
    alpha: float,
    beta: float,
    e: float,
    out: Array,
    integral: Array,
) -> float:
    """out += v2. Returns the sum of |out - u|."""
    moved = 0.0
    for row in rows(mask):
        row_moved = 0 * load(u, row)
        for i in vectors(mask, row):
            ux, uy, uxx, uyy = _central(u, mask, i)
            hx, hy, hxx, hyy = _central(integral, mask, i)
            s = e * (ux * ux + uy * uy)
            a1, a2 = _series(s, e)
            b1, b2 = e**1.5 * (1.5 * s - 2.5), e**2.5 * (7.5 * s - 10.5)
            d2, d5 = ux * hx + uy * hy, ux * ux * uxx + uy * uy * uyy
            d6 = ux * (ux * hxx + 2 * uxx * hx) + uy * (uy * hyy + 2 * uyy * hy)
            here, data = load(u, i), load(z, i)
            if model == AA2:
                slope = alpha * data * (here - 1)
            else:
                b3, b4 = e**3 * (6 * e * here - 8), e**4 * (12 * e * here - 15)
                slope = data * ((alpha - beta) * b3 + beta * data * b4)
            v2 = a1 * (hxx + hyy) - a2 * d6 + (b1 * (uxx + uyy) - b2 * d5) * d2
            value = load(out, i) + v2 + slope * load(integral, i)
            store(out, i, value)
            row_moved += absolute(value - here)
        moved += total(row_moved)
    return moved
