"""Dual steps for ``weight (|u_x| + |u_y|) + |u - z|^2 / 2``, on a `Grid`."""

from ..._types import Array
from ...numerics.compiled.grid import divergence, forward, pair, put, rows, vectors
from ...numerics.compiled.jit import kernel
from ...numerics.compiled.simd import absolute, load, maximum, minimum, store, total


@kernel
def step(
    u: Array, z: Array, p: Array, mask: Array, weight: float, sigma: float, share: float
) -> tuple[float, float]:
    """p <- cut(p + sigma grad u, weight), then u moves `share` of the way to z + div p.

    Returns the squared norms of the change and of u.
    """
    moved = size = 0.0
    for row in rows(mask):
        for i in vectors(mask, row):
            gx, gy = forward(u, mask, i)
            px, py = pair(p, mask, i)
            px = minimum(maximum(px + sigma * gx, -weight), weight)
            put(p, mask, i, px, minimum(maximum(py + sigma * gy, -weight), weight))
        row_moved = row_size = 0 * load(u, row)
        for i in vectors(mask, row):
            change = share * (load(z, i) + divergence(p, mask, i) - load(u, i))
            value = load(u, i) + change
            store(u, i, value)
            row_moved += change * change
            row_size += value * value
        moved += total(row_moved)
        size += total(row_size)
    return moved, size


@kernel
def measure(u: Array, z: Array, p: Array, mask: Array, weight: float) -> tuple[float, float]:
    """The energy and the duality gap."""
    energy = gap = 0.0
    for row in rows(mask):
        row_energy = row_gap = 0 * load(u, row)
        for i in vectors(mask, row):
            gx, gy = forward(u, mask, i)
            px, py = pair(p, mask, i)
            prior, misfit = weight * (absolute(gx) + absolute(gy)), load(u, i) - load(z, i)
            slack = misfit - divergence(p, mask, i)
            row_energy += prior + 0.5 * misfit * misfit
            row_gap += prior - px * gx - py * gy + 0.5 * slack * slack
        energy += total(row_energy)
        gap += total(row_gap)
    return energy, gap
