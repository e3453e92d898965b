"""Steps of accelerated proximal gradient descent under TV, on a `Grid`."""

from ..._types import Array
from ..compiled.grid import divergence, forward, pair, put, rows, shortened, vectors
from ..compiled.jit import kernel
from ..compiled.simd import load, maximum, minimum, splat, sqrt, store, total


@kernel
def approach(
    y: Array,
    slope: Array,
    d: Array,
    metric: Array,
    huber: Array,
    floor: float,
    mask: Array,
    steps: Array,
    p: Array,
    flux: Array,
    x: Array,
) -> None:
    """Move x and p towards the minimum of ``slope . x + d (x - y)^2 / 2 + weight |R grad x|``.

    The iteration is that of `numerics.tv.primal_dual`, with each row (tau, sigma) of `steps` scaled
    by the local d. `metric` is as in `numerics.tv.metric`. The norm is a parabola where the
    gradient is under `huber` times the weight, and x stays above `floor`.
    """
    for k in range(len(steps)):
        tau, sigma = steps[k, 0], steps[k, 1]
        for row in rows(mask):
            for i in vectors(mask, row):
                gx, gy = forward(x, mask, i)
                a, b = pair(metric, mask, i)
                c, weight = pair(metric, mask, i, 2)
                px, py = pair(p, mask, i)
                rate = sigma * minimum(
                    load(d, i), minimum(load(d, i + 1), load(d, i + mask.shape[1]))
                )
                shrink = 1 / (1 + rate * load(huber, i))
                px, py = shrink * (px + rate * (a * gx + b * gy)), shrink * (py + rate * c * gy)
                px, py = shortened(px, py, weight)
                put(p, mask, i, px, py)
                put(flux, mask, i, a * px, b * px + c * py)
            for i in vectors(mask, row):
                target = load(y, i) + (divergence(flux, mask, i) - load(slope, i)) / load(d, i)
                store(
                    x,
                    i,
                    load(mask, i)
                    * maximum(load(x, i) + tau / (1 + tau) * (target - load(x, i)), floor),
                )


@kernel
def extrapolate(
    x: Array, before: Array, mask: Array, momentum: float, y: Array
) -> tuple[float, float]:
    """y <- x + momentum (x - before), and before <- x.

    Returns |x - before|^2, and (y - x) . (x - before), which is positive after an overshoot.
    """
    moved = overshoot = 0.0
    for row in rows(mask):
        row_moved = row_overshoot = splat(0)
        for i in vectors(mask, row):
            here = load(x, i)
            step = here - load(before, i)
            row_moved += step * step
            row_overshoot += (load(y, i) - here) * step
            store(y, i, here + momentum * step)
            store(before, i, here)
        moved += total(row_moved)
        overshoot += total(row_overshoot)
    return moved, overshoot


@kernel
def variation(u: Array, mask: Array) -> float:
    result = 0.0
    for row in rows(mask):
        row_sum = splat(0)
        for i in vectors(mask, row):
            gx, gy = forward(u, mask, i)
            row_sum += sqrt(gx * gx + gy * gy)
        result += total(row_sum)
    return result
