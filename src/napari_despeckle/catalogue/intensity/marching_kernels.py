"""Explicit steps of ``u_t = curvature + force`` for the multiplicative models, on a `Grid`."""

from ..._types import Array
from ...numerics.compiled.elementary import exp
from ...numerics.compiled.grid import rows, vectors
from ...numerics.compiled.jit import kernel
from ...numerics.compiled.simd import (
    absolute,
    copysign,
    load,
    maximum,
    minimum,
    splat,
    store,
    total,
)
from ...numerics.linear.diffusion import flow

RLO, AA2, AA = range(3)
# The forces grow as a power of z / u. Chatter in nearly black pixels must not set them off.
_DARKEST = 0.125


@kernel
def march(
    u: Array,
    z: Array,
    c: Array,
    mask: Array,
    model: int,
    alpha: float,
    beta: float,
    epsilon: float,
    dt: float,
    out: Array,
) -> float:
    """Han and Yun's (11) for AA2 and (14) for RLO. Returns the sum of |out - u|."""
    moved = 0.0
    for row in rows(mask):
        row_moved = splat(0)
        for i in vectors(mask, row):
            here, data = load(u, i), load(z, i)
            if model == AA2:
                force = alpha * (data * exp(0 - here) - 1)
            else:
                v = maximum(here, _DARKEST * data)
                force = data * ((alpha - beta) * v + beta * data) / (v * v * v + epsilon)
            step = dt * load(mask, i) * (flow(u, c, mask, i) + force)
            store(out, i, here + step)
            row_moved += absolute(step)
        moved += total(row_moved)
    return moved


@kernel
def curvature_moments(
    u: Array, f: Array, c: Array, mask: Array, out: Array
) -> tuple[float, float, float]:
    """Store the curvature k in `out`. Returns the sums of k (u - f), k u and k u^2 / f."""
    first = second = third = 0.0
    for row in rows(mask):
        a = b = d = splat(0)
        for i in vectors(mask, row):
            k, here, data = flow(u, c, mask, i), load(u, i), load(f, i)
            store(out, i, k)
            a += k * (here - data)
            b += k * here
            d += k * here * minimum(here / data, 50)
        first += total(a)
        second += total(b)
        third += total(d)
    return first, second, third


@kernel
def project(
    u: Array,
    f: Array,
    curvature: Array,
    mask: Array,
    model: int,
    lam: float,
    mu: float,
    sigma: float,
    epsilon: float,
    dt: float,
) -> tuple[float, float]:
    """Huang's (33) for AA and (35) for RLO, in place.

    Nearly black pixels take a shorter step: at most a Newton step for the force, and at most
    a tenth of their noise. Returns the sums of |step| and of (f / u - 1)^2.
    """
    moved = variance = 0.0
    for row in rows(mask):
        row_moved = row_variance = splat(0)
        for i in vectors(mask, row):
            here, data = load(u, i), load(f, i)
            inverse = 1 / (here + epsilon)
            ratio, squared = data * inverse, inverse * inverse
            if model == AA:
                force = lam * (data - here) * squared
                stiffness = lam * maximum(2 * ratio - 1, 1) * squared
            else:
                force = ratio * inverse * (lam * ratio + mu)
                stiffness = maximum(ratio * (3 * lam * ratio + 2 * mu), lam) * squared
            step = load(mask, i) * (load(curvature, i) + force) / maximum(stiffness, 1 / dt)
            step = copysign(minimum(absolute(step), 0.1 * sigma * here), step)
            value = maximum(here + step, _DARKEST * data)
            store(u, i, value)
            excess = data / value - 1
            row_moved += absolute(value - here)
            row_variance += excess * excess
        moved += total(row_moved)
        variance += total(row_variance)
    return moved, variance
