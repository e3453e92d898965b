"""The metrics of `metric` for volumes.

A metric is a (7, D, H, W) array: the upper triangle of R row by row, for the gradient (gx, gy, gz),
and the weight. R has norm 1 at most.
"""

from typing import Any

from ..._types import Array
from ..compiled.jit import inline, kernel
from ..compiled.simd import LANES, copysign, load, maximum, minimum, splat, sqrt, store
from ..symmetric_eigen import EXACT_SWEEPS, eigen


@inline
def _squared_weight(energy: Any, highest: Any, along: float, least: float) -> Any:
    """Squared. `energy` is that of the direction, and `highest` that across the edge."""
    is_across = maximum(copysign(splat(1), energy - highest), 0)
    t = 1 / (1 + minimum(energy * (along + (1 - along) * is_across), 1e4))
    return maximum(t * sqrt(t), least * least * (1 - is_across))


@kernel
def to_metric(
    t: Array, link: Array, weight: float, floor: float, gain: float, along: float, least: float
) -> None:
    """For `metric.tensor_to_metric`, on rows of whole vectors."""
    n = t.shape[1]
    for i in range(0, n, LANES):
        e1, e2, e3, u, v, w = eigen(
            load(t, i),
            load(t, i + n),
            load(t, i + 2 * n),
            load(t, i + 3 * n),
            load(t, i + 4 * n),
            load(t, i + 5 * n),
            EXACT_SWEEPS,
        )
        e1, e2, e3 = maximum(e1 - floor, 0), maximum(e2 - floor, 0), maximum(e3 - floor, 0)
        highest = gain * maximum(maximum(e1, e2), e3) * 0.9999
        a, b = (
            _squared_weight(gain * e1, highest, along, least),
            _squared_weight(gain * e2, highest, along, least),
        )
        c = _squared_weight(gain * e3, highest, along, least)
        largest = maximum(maximum(a, b), c)
        # The bound keeps the Cholesky factor of a u u' + b v v' + c w w' within float32's reach.
        a, b, c = maximum(a / largest, 1e-5), maximum(b / largest, 1e-5), maximum(c / largest, 1e-5)
        xx = sqrt(a * u[0] * u[0] + b * v[0] * v[0] + c * w[0] * w[0])
        xy = (a * u[0] * u[1] + b * v[0] * v[1] + c * w[0] * w[1]) / xx
        xz = (a * u[0] * u[2] + b * v[0] * v[2] + c * w[0] * w[2]) / xx
        yy = sqrt(maximum(a * u[1] * u[1] + b * v[1] * v[1] + c * w[1] * w[1] - xy * xy, 5e-6))
        yz = (a * u[1] * u[2] + b * v[1] * v[2] + c * w[1] * w[2] - xy * xz) / yy
        zz = a * u[2] * u[2] + b * v[2] * v[2] + c * w[2] * w[2] - xz * xz - yz * yz
        lx, ly, lz = load(link, i), load(link, i + n), load(link, i + 2 * n)
        store(t, i, xx * lx)
        store(t, i + n, xy * ly)
        store(t, i + 2 * n, xz * lz)
        store(t, i + 3 * n, yy * ly)
        store(t, i + 4 * n, yz * lz)
        store(t, i + 5 * n, sqrt(maximum(zz, 0)) * lz)
        store(t, i + 6 * n, weight * sqrt(largest))
