"""The passes of `structure_tv` over a volume that wraps around, with rows of whole vectors.

A tensor is (6, depth, height, width): its upper triangle row by row, in the order of the axes.
`law` is as for `variance`. `closeness` holds, per axis, 1 over the distance between neighbours.
"""

from typing import Any

import numpy as np

from ..._types import Array
from ..compiled.jit import inline, kernel
from ..compiled.simd import LANES, Vector, left_of, load, maximum, right_of, sqrt, store
from ..symmetric_eigen import eigen

#: Of Jacobi's rotations. A third would not change the result.
_SWEEPS = 2


@inline
def variance(u: Vector, law: Array) -> Vector:
    """`law` holds its constant, linear and square terms, and its least value."""
    return maximum(law[0] + (law[1] + law[2] * u) * u, law[3])


@inline
def _slope(start: Vector, end: Vector, law: Array, closeness: float) -> Vector:
    """Of w, where dw = du / sqrt(V)."""
    return closeness * (end - start) / sqrt(variance(0.5 * (start + end), law))


@inline
def _rows_around(shape: tuple[int, ...], k: int, i: int) -> tuple[int, int, int, int, int]:
    """Where a row starts, and those in front of it, behind, above and below."""
    depth, height, width = shape
    front, behind = k - 1 if k else depth - 1, k + 1 if k + 1 < depth else 0
    above, below = i - 1 if i else height - 1, i + 1 if i + 1 < height else 0
    return (
        (k * height + i) * width,
        (front * height + i) * width,
        (behind * height + i) * width,
        (k * height + above) * width,
        (k * height + below) * width,
    )


@inline
def _beside(array: Array, start: int, j: int, width: int) -> tuple[Vector, Vector]:
    """The left and the right neighbours of a vector in the row that starts there."""
    own = load(array, start + j)
    before = load(array, start + (j if j else width) - LANES)
    after = load(array, start + (j + LANES if j + LANES < width else 0))
    return left_of(before, own), right_of(own, after)


@inline
def _slopes(u: Array, rows: tuple[int, ...], j: int, law: Array, closeness: Array) -> Any:
    """Per axis, the slope that arrives at a voxel and the one that leaves it."""
    own, (left, right) = load(u, rows[0] + j), _beside(u, rows[0], j, u.shape[2])
    front, behind = load(u, rows[1] + j), load(u, rows[2] + j)
    above, below = load(u, rows[3] + j), load(u, rows[4] + j)
    return (
        (_slope(front, own, law, closeness[0]), _slope(own, behind, law, closeness[0])),
        (_slope(above, own, law, closeness[1]), _slope(own, below, law, closeness[1])),
        (_slope(left, own, law, closeness[2]), _slope(own, right, law, closeness[2])),
    )


@inline
def _mean(pair: tuple[Vector, Vector]) -> Vector:
    return 0.5 * (pair[0] + pair[1])


@inline
def _mean_square(pair: tuple[Vector, Vector]) -> Vector:
    return 0.5 * (pair[0] * pair[0] + pair[1] * pair[1])


@kernel
def gradient_products(u: Array, law: Array, closeness: Array, tensor: Array) -> None:
    """The mean of g g' over the eight one-sided gradients g of w at each voxel."""
    depth, height, width = u.shape
    for k in range(depth):
        for i in range(height):
            rows = _rows_around(u.shape, k, i)
            for j in range(0, width, LANES):
                z, y, x = _slopes(u, rows, j, law, closeness)
                at = rows[0] + j
                store(tensor, at, _mean_square(z))
                store(tensor, at + u.size, _mean(z) * _mean(y))
                store(tensor, at + 2 * u.size, _mean(z) * _mean(x))
                store(tensor, at + 3 * u.size, _mean_square(y))
                store(tensor, at + 4 * u.size, _mean(y) * _mean(x))
                store(tensor, at + 5 * u.size, _mean_square(x))


@inline
def _load_tensor(tensor: Array, at: int) -> Any:
    n = tensor.size // 6
    first_row = load(tensor, at), load(tensor, at + n), load(tensor, at + 2 * n)
    return *first_row, load(tensor, at + 3 * n), load(tensor, at + 4 * n), load(tensor, at + 5 * n)


@kernel
def to_diffusivity(tensor: Array, weight: float, huber: float) -> None:
    """J <- weight (J + huber² I)^(-1/2)"""
    n = tensor.size // 6
    for at in range(0, n, LANES):
        zz, zy, zx, yy, yx, xx = _load_tensor(tensor, at)
        e1, e2, e3, u, v, w = eigen(zz, zy, zx, yy, yx, xx, _SWEEPS)
        a = weight / sqrt(maximum(e1, 0) + huber * huber)
        b = weight / sqrt(maximum(e2, 0) + huber * huber)
        c = weight / sqrt(maximum(e3, 0) + huber * huber)
        to = at
        for p in range(3):
            for q in range(p, 3):
                store(tensor, to, a * u[p] * u[q] + b * v[p] * v[q] + c * w[p] * w[q])
                to += n


@inline
def _add(array: Array, at: int, value: Vector) -> None:
    store(array, at, load(array, at) + value)


@inline
def _fluxes(slopes: tuple[Vector, Vector], own: Vector, others: Vector, closeness: float) -> Any:
    """A voxel's half of the flux through its two faces along an axis."""
    half = 0.5 * closeness
    return half * (own * slopes[0] + others), half * (own * slopes[1] + others)


@kernel
def slope_in_w(u: Array, tensor: Array, law: Array, closeness: Array, out: Array) -> None:
    """Of half the sum of g' T g, as a mean over the eight one-sided gradients: -div(T grad w)."""
    depth, height, width = u.shape
    sideways = np.empty(2 * width, np.float32)
    out[:] = 0
    for k in range(depth):
        for i in range(height):
            rows = _rows_around(u.shape, k, i)
            for j in range(0, width, LANES):
                z, y, x = _slopes(u, rows, j, law, closeness)
                zz, zy, zx, yy, yx, xx = _load_tensor(tensor, rows[0] + j)
                front, behind = _fluxes(z, zz, zy * _mean(y) + zx * _mean(x), closeness[0])
                above, below = _fluxes(y, yy, zy * _mean(z) + yx * _mean(x), closeness[1])
                left, right = _fluxes(x, xx, zx * _mean(z) + yx * _mean(y), closeness[2])
                _add(out, rows[0] + j, front - behind + above - below + left - right)
                _add(out, rows[1] + j, 0 - front)
                _add(out, rows[2] + j, behind)
                _add(out, rows[3] + j, 0 - above)
                _add(out, rows[4] + j, below)
                store(sideways, j, left)
                store(sideways, width + j, right)
            for j in range(0, width, LANES):
                from_left = _beside(sideways, width, j, width)[0]
                _add(out, rows[0] + j, from_left - _beside(sideways, 0, j, width)[1])


@kernel
def stiffness(tensor: Array, closeness: Array, out: Array) -> None:
    """The derivative of each voxel's `slope_in_w` by its own w."""
    depth, height, width = out.shape
    yy, xx = 3 * out.size, 5 * out.size
    for k in range(depth):
        for i in range(height):
            own, front, behind, above, below = _rows_around(out.shape, k, i)
            for j in range(0, width, LANES):
                deep = load(tensor, front + j), load(tensor, behind + j)
                down = load(tensor, yy + above + j), load(tensor, yy + below + j)
                across = _beside(tensor, xx + own, j, width)
                total = closeness[0] ** 2 * (load(tensor, own + j) + _mean(deep))
                total += closeness[1] ** 2 * (load(tensor, yy + own + j) + _mean(down))
                total += closeness[2] ** 2 * (load(tensor, xx + own + j) + _mean(across))
                store(out, own + j, total)
