"""Chambolle's projection for ``weight TV(u) + |u - g|^2 / 2``, and HMW's Newton step."""

from ..._types import Array
from ...numerics.compiled.elementary import exp
from ...numerics.compiled.grid import divergence, forward, pair, put, rows, vectors
from ...numerics.compiled.jit import kernel
from ...numerics.compiled.simd import absolute, load, maximum, splat, sqrt, store, total


@kernel
def denoise(
    g: Array, mask: Array, weight: float, tau: float, steps: int, p: Array, out: Array
) -> None:
    """Take `steps` fixed-point steps on the dual p, then set out <- g - weight div p."""
    rate = tau / weight
    for step in range(steps + 1):
        for row in rows(mask):
            for i in vectors(mask, row):
                store(out, i, load(g, i) - weight * divergence(p, mask, i))
        if step == steps:
            return
        for row in rows(mask):
            for i in vectors(mask, row):
                gx, gy = forward(out, mask, i)
                px, py = pair(p, mask, i)
                scale = 1 / (1 + rate * sqrt(gx * gx + gy * gy))
                put(p, mask, i, scale * (px - rate * gx), scale * (py - rate * gy))


@kernel
def newton(log: Array, w: Array, mask: Array, alpha1: float, z: Array) -> None:
    """Solve ``1 - exp(log - z) + 2 alpha1 (z - w) = 0`` in every pixel, starting from z."""
    for row in rows(mask):
        for _ in range(50):
            moved = splat(0)
            for i in vectors(mask, row):
                here = load(z, i)
                ratio = exp(load(log, i) - here)
                step = (ratio - 1 + 2 * alpha1 * (load(w, i) - here)) / (ratio + 2 * alpha1)
                store(z, i, here + step)
                moved = maximum(moved, absolute(step))
            # Convergence is quadratic, so the next step would be about 1e-6.
            if total(moved) < 2e-3:
                break


@kernel
def squared_distance(a: Array, b: Array, mask: Array) -> float:
    result = 0.0
    for row in rows(mask):
        row_sum = splat(0)
        for i in vectors(mask, row):
            difference = load(a, i) - load(b, i)
            row_sum += difference * difference
        result += total(row_sum)
    return result
