"""The operator ``diagonal * x - div(c grad x)`` on a `Grid`, and conjugate gradients for it.

The conductance c is a field that is zero on the missing links.
"""

from ..._types import Array
from ..compiled.grid import backward, forward, links, pair, put, rows, vectors
from ..compiled.jit import inline, kernel
from ..compiled.simd import Vector, load, maximum, minimum, splat, sqrt, store, total


@inline
def _minmod(a: Vector, b: Vector) -> Vector:
    return maximum(minimum(a, b), 0) + minimum(maximum(a, b), 0)


@kernel
def minmod_conductance(u: Array, mask: Array, epsilon: float, out: Array) -> None:
    """1 / |grad u| on each link, with the minmod of the differences across it."""
    for row in rows(mask):
        for i in vectors(mask, row):
            fx, fy = forward(u, mask, i)
            bx, by = backward(u, mask, i)
            mx, my = _minmod(fx, bx), _minmod(fy, by)
            lx, ly = links(mask, i)
            cx = lx / sqrt(fx * fx + my * my + epsilon)
            put(out, mask, i, cx, ly / sqrt(fy * fy + mx * mx + epsilon))


@kernel
def isotropic_conductance(u: Array, mask: Array, epsilon: float, out: Array) -> None:
    """1 / |grad u| from the forward differences, on both links of a pixel."""
    for row in rows(mask):
        for i in vectors(mask, row):
            gx, gy = forward(u, mask, i)
            lx, ly = links(mask, i)
            inverse = 1 / sqrt(gx * gx + gy * gy + epsilon)
            put(out, mask, i, lx * inverse, ly * inverse)


@kernel
def midpoint_conductance(u: Array, mask: Array, epsilon: float, out: Array) -> None:
    """1 / |grad u| at the middle of each link, from the central differences at its two ends."""
    for row in rows(mask):
        for i in vectors(mask, row):
            fx, fy = forward(u, mask, i)
            bx, by = backward(u, mask, i)
            right, below = i + 1, i + mask.shape[1]
            dy = 0.25 * (fy + by + forward(u, mask, right)[1] + backward(u, mask, right)[1])
            dx = 0.25 * (fx + bx + forward(u, mask, below)[0] + backward(u, mask, below)[0])
            lx, ly = links(mask, i)
            cx = lx / sqrt(fx * fx + dy * dy + epsilon)
            put(out, mask, i, cx, ly / sqrt(fy * fy + dx * dx + epsilon))


@kernel
def constant_conductance(mask: Array, value: float, out: Array) -> None:
    for row in rows(mask):
        for i in vectors(mask, row):
            lx, ly = links(mask, i)
            put(out, mask, i, value * lx, value * ly)


@inline
def conductances(c: Array, mask: Array, i: int) -> tuple[Vector, Vector, Vector, Vector]:
    """To the right, below, left and above."""
    right, below = pair(c, mask, i)
    return right, below, load(c, i - 1), load(c, mask.size + i - mask.shape[1])


@inline
def flow(x: Array, c: Array, mask: Array, i: int) -> Vector:
    """div(c grad x). With c = 1 / |grad x|, it is the curvature of the level lines."""
    right, below, left, above = conductances(c, mask, i)
    here, stride = load(x, i), mask.shape[1]
    across = right * (load(x, i + 1) - here) + left * (load(x, i - 1) - here)
    return across + below * (load(x, i + stride) - here) + above * (load(x, i - stride) - here)


@kernel
def cg_start(c: Array, diagonal: Array, mask: Array, r: Array, work: Array) -> tuple[float, float]:
    """Prepare `work` = (x, p, A p, 1 / diag A). Returns r . r and r . r / diag A."""
    n, squared, weighted = mask.size, 0.0, 0.0
    for row in rows(mask):
        row_squared = row_weighted = splat(0)
        for i in vectors(mask, row):
            right, below, left, above = conductances(c, mask, i)
            inverse = 1 / maximum(load(diagonal, i) + right + below + left + above, 1e-30)
            residual = load(r, i)
            put(work, mask, i, splat(0), inverse * residual)
            store(work, 3 * n + i, inverse)
            row_squared += residual * residual
            row_weighted += residual * (inverse * residual)
        squared += total(row_squared)
        weighted += total(row_weighted)
    return squared, weighted


@kernel
def cg_steps(
    c: Array, diagonal: Array, mask: Array, r: Array, work: Array, rz: float, goal: float, most: int
) -> tuple[float, float]:
    """Jacobi-preconditioned steps, until r . r is down to `goal`. Returns what `cg_start` does."""
    x, p, q, inverse = work[0], work[1], work[2], work[3]
    squared = 0.0
    for _ in range(most):
        curvature = 0.0
        for row in rows(mask):
            row_sum = splat(0)
            for i in vectors(mask, row):
                product = load(diagonal, i) * load(p, i) - flow(p, c, mask, i)
                store(q, i, product)
                row_sum += product * load(p, i)
            curvature += total(row_sum)
        if not curvature > 0:
            return 0.0, 0.0
        length, squared, weighted = rz / curvature, 0.0, 0.0
        for row in rows(mask):
            row_squared = row_weighted = splat(0)
            for i in vectors(mask, row):
                residual = load(r, i) - length * load(q, i)
                store(r, i, residual)
                row_squared += residual * residual
                row_weighted += residual * (load(inverse, i) * residual)
            squared += total(row_squared)
            weighted += total(row_weighted)
        turn, rz = weighted / rz, weighted
        for row in rows(mask):
            for i in vectors(mask, row):
                direction = load(p, i)
                store(x, i, load(x, i) + length * direction)
                store(p, i, load(inverse, i) * load(r, i) + turn * direction)
        if squared <= goal:
            break
    return squared, rz


@kernel
def add_correction(u: Array, correction: Array, mask: Array, floor: float) -> float:
    """u <- max(u + correction, floor). Returns |correction| / |u|."""
    moved = size = 0.0
    for row in rows(mask):
        row_moved = row_size = splat(0)
        for i in vectors(mask, row):
            step = load(correction, i)
            value = maximum(load(u, i) + step, floor)
            store(u, i, value)
            row_moved += step * step
            row_size += load(mask, i) * value * value
        moved += total(row_moved)
        size += total(row_size)
    return float((moved / max(size, 1e-300)) ** 0.5)
