"""The mixed-noise equation of Chumchob, Chen and Brito-Loeza, on a float64 `Grid` of spacing h:

N(u) = -div(grad u / sqrt(|grad u|^2 + beta)) + alpha1 (u - z) + alpha2 (1 - z exp(-u)) = g
"""

import math

import numpy as np

from ..._types import Array
from ...numerics.compiled.elementary import exp_double
from ...numerics.compiled.grid import forward, links, put, rows, vectors
from ...numerics.compiled.jit import kernel
from ...numerics.compiled.simd import load, sqrt, store, total
from ...numerics.linear.diffusion import flow

_LINES = 4


@kernel
def linearise(
    u: Array,
    z: Array,
    g: Array,
    mask: Array,
    alpha1: float,
    alpha2: float,
    beta: float,
    h: float,
    c: Array,
    rhs: Array,
    residual: Array,
) -> tuple[float, float]:
    """Freeze N at u as ``(alpha1 - div(c grad)) u = rhs``, and set `residual` to g - N(u).

    Returns the squared norm of the residual, and the energy.
    """
    squared = energy = 0.0
    for row in rows(mask):
        row_squared = row_energy = 0 * load(u, row)
        for i in vectors(mask, row):
            gx, gy = forward(u, mask, i)
            lx, ly = links(mask, i)
            length = gx * gx + gy * gy + beta * h * h
            inverse = 1 / h / sqrt(length)
            put(c, mask, i, lx * inverse, ly * inverse)
            here, data, inside = load(u, i), load(z, i), load(mask, i)
            decay = data * exp_double(0 - here)
            store(rhs, i, inside * (load(g, i) + alpha1 * data + alpha2 * (decay - 1)))
            fit = 0.5 * alpha1 * (here - data) * (here - data) + alpha2 * (here + decay)
            row_energy += inside * (length * inverse + fit)
        for i in vectors(mask, row):
            value = load(rhs, i) - alpha1 * load(u, i) + flow(u, c, mask, i)
            store(residual, i, value)
            row_squared += value * value
        squared += total(row_squared)
        energy += total(row_energy)
    return squared, energy


@kernel
def combine(out: Array, a: float, x: Array, b: float, y: Array, mask: Array) -> float:
    """out <- a x + b y. Returns the squared norm of the change in `out`."""
    moved = 0.0
    for row in rows(mask):
        row_moved = 0 * load(out, row)
        for i in vectors(mask, row):
            value = a * load(x, i) + b * load(y, i)
            row_moved += (value - load(out, i)) * (value - load(out, i))
            store(out, i, value)
        moved += total(row_moved)
    return moved


@kernel
def local_fixed_point(
    u: Array,
    z: Array,
    g: Array,
    mask: Array,
    alpha1: float,
    alpha2: float,
    beta: float,
    h: float,
    omega: float,
    steps: int,
) -> None:
    """The paper's Algorithm 4.2: one sweep in reading order, with `steps` Picard steps per pixel.

    A pixel needs the row above only as far as its upper right neighbour. A few rows therefore
    advance together, two pixels apart, which keeps the order's result and hides the latency.
    """
    stride, rounding = mask.shape[1], beta * h * h
    first, last = rows(mask).start // stride, rows(mask).stop // stride
    value, decay = np.zeros(_LINES), np.empty((_LINES, stride))
    v, m, data, source = (
        u.reshape(u.size),
        mask.reshape(u.size),
        z.reshape(u.size),
        g.reshape(u.size),
    )
    one, down = np.uint64(1), np.uint64(stride)
    for top in range(first, last, _LINES):
        lines = min(_LINES, last - top)
        for k in range(lines):
            for i in vectors(mask, (top + k) * stride):
                store(decay, i - top * stride, alpha2 * load(z, i) * exp_double(0 - load(u, i)))
        for front in range(stride + 2 * lines):
            low, high = max(0, (front - stride + 2) // 2), min(lines, front // 2 + 1)
            for step in range(steps):
                for k in range(low, high):
                    j = front - 2 * k
                    at = np.uint64((top + k) * stride + j)
                    if not m[at]:
                        continue
                    left, up, right, below = at - one, at - down, at + one, at + down
                    x = value[k] if step else v[at]
                    sideways = m[left + down] * (v[left + down] - v[left])
                    d1 = m[left] / math.sqrt((x - v[left]) ** 2 + sideways**2 + rounding)
                    sideways = m[up + one] * (v[up + one] - v[up])
                    d2 = m[up] / math.sqrt((x - v[up]) ** 2 + sideways**2 + rounding)
                    ahead = m[right] * (v[right] - x) ** 2 + m[below] * (v[below] - x) ** 2
                    d3 = 1 / math.sqrt(ahead + rounding)
                    # exp(-x) from exp(-u), by a series that is exact at the fixed point.
                    s = v[at] - x
                    moved = decay[k, j] * (1 + s * (1 + s * (0.5 + s / 6)))
                    pull = h * (source[at] + alpha1 * data[at] + moved - alpha2)
                    pull += (
                        d1 * v[left] + d2 * v[up] + d3 * (m[right] * v[right] + m[below] * v[below])
                    )
                    value[k] = pull / (h * alpha1 + d1 + d2 + d3 * (m[right] + m[below]))
                    if step == steps - 1:
                        v[at] += omega * (value[k] - v[at])
