"""The iterations of `primal_dual` for volumes, on a `Grid`.

p has three parts, and the metric is one of `volume_metric`, which cuts every link into the guards.
"""

from typing import Any

import numpy as np

from ..._types import Array
from ..compiled.grid import GUARD
from ..compiled.jit import inline, kernel
from ..compiled.simd import LANES, Vector, left_of, load, minimum, splat, sqrt, store
from .data_terms import derivatives

Three = tuple[Vector, Vector, Vector]


@inline
def _three(field: Array, at: int, size: int) -> Three:
    return load(field, at), load(field, at + size), load(field, at + 2 * size)


@inline
def _measured_gradient(w: Array, metric: Array, i: int) -> Three:
    here, (_, rows, stride) = load(w, i), w.shape
    gx, gy, gz = (
        load(w, i + 1) - here,
        load(w, i + stride) - here,
        load(w, i + rows * stride) - here,
    )
    (xx, xy, xz), (yy, yz, zz) = _three(metric, i, w.size), _three(metric, i + 3 * w.size, w.size)
    return xx * gx + xy * gy + xz * gz, yy * gy + yz * gz, zz * gz


@inline
def _dual(w: Array, p: Array, metric: Array, i: int, sigma: Any, shrink: Any) -> Three:
    """Update p at i, and return R'p."""
    (gx, gy, gz), (px, py, pz) = _measured_gradient(w, metric, i), _three(p, i, w.size)
    px, py, pz = shrink * (px + sigma * gx), shrink * (py + sigma * gy), shrink * (pz + sigma * gz)
    scale = minimum(load(metric, i + 6 * w.size) / sqrt(px * px + py * py + pz * pz + 1e-30), 1)
    px, py, pz = scale * px, scale * py, scale * pz
    store(p, i, px)
    store(p, i + w.size, py)
    store(p, i + 2 * w.size, pz)
    (xx, xy, xz), (yy, yz, zz) = _three(metric, i, w.size), _three(metric, i + 3 * w.size, w.size)
    return xx * px, xy * px + yy * py, xz * px + yz * py + zz * pz


@inline
def _divergence(flux: Three, left: Vector, carried: Array, y: int, j: int) -> Vector:
    """Row y of `carried` has the z flux of the slice before, and row 0 the y flux above."""
    fx, fy, fz = flux
    at = y * carried.shape[1] + j
    result = fx - left_of(left, fx) + fy - load(carried, j) + fz - load(carried, at)
    store(carried, j, fy)
    store(carried, at, fz)
    return result


@kernel
def iterate(
    w: Array,
    p: Array,
    data: Array,
    metric: Array,
    kind: int,
    k: float,
    huber: float,
    tau: float,
    sigma: float,
) -> None:
    depth, rows, stride = w.shape
    carried, shrink = np.zeros((rows, stride), np.float32), 1 / (1 + sigma * huber)
    for z in range(depth - 1):
        for y in range(GUARD, rows - GUARD):
            left = splat(0)
            for j in range(0, stride, LANES):
                i = (z * rows + y) * stride + j
                flux = _dual(w, p, metric, i, sigma, shrink)
                slope, curvature = derivatives(kind, k, load(w, i), load(data, i))
                pull = _divergence(flux, left, carried, y, j) - slope
                store(w, i, load(w, i) + pull / (1 / tau + curvature))
                left = flux[0]
