"""The passes of `scaled_gradient` over a volume that wraps around.

`law` holds the variance's constant, linear and square terms, and its least value. `links` holds,
per axis, 1 over the squared distance between neighbours.
"""

import numpy as np

from ..._types import Array
from ..compiled.jit import inline, kernel

#: A step leaves at least this share of a voxel's value, which therefore stays positive.
LEAST_SHARE = 0.3
#: In deviations of the noise. Any less would be slow to compute with, and never grow again.
FAINTEST = 1e-6


@inline
def _variance(u: float, a: float, b: float, c: float, least: float) -> float:
    return max(a + (b + c * u) * u, least)


@inline
def _wrapped(row: Array, line: Array) -> None:
    """The row, with its last value before it and its first after it."""
    for j in range(row.size):
        line[j + 1] = row[j]
    line[0], line[row.size + 1] = row[row.size - 1], row[0]


@kernel
def weigh_misfit(blurred: Array, data: Array, precision: Array, law: Array) -> None:
    """blurred <- precision (blurred - data) / V(blurred) on the data's corner, and 0 beyond it."""
    a, b, c, least = law[0], law[1], law[2], law[3]
    depth, height, width = data.shape
    for k in range(depth):
        for i in range(height):
            row, seen, weight = blurred[k, i], data[k, i], precision[k, i]
            for j in range(width):
                row[j] = weight[j] * (row[j] - seen[j]) / _variance(row[j], a, b, c, least)
            row[width:] = 0
        blurred[k, height:] = 0
    blurred[depth:] = 0


@kernel
def diffusivity(
    u: Array, law: Array, links: Array, weight: float, huber: float, line: Array, out: Array
) -> None:
    """weight / sqrt(huber² + sum of link d² / V), over the differences d to the next voxels.

    V is the variance half way between the two.
    """
    a, b, c, least = law[0], law[1], law[2], law[3]
    deep, down, across = links[0], links[1], links[2]
    scale, rounding, half = np.float32(weight), np.float32(huber * huber), np.float32(0.5)
    depth, height, width = u.shape
    for k in range(depth):
        for i in range(height):
            behind, below, into = u[(k + 1) % depth, i], u[k, (i + 1) % height], out[k, i]
            _wrapped(u[k, i], line)
            for j in range(width):
                own, x, y, z = line[j + 1], line[j + 2], below[j], behind[j]
                square = across * (x - own) ** 2 / _variance(half * (x + own), a, b, c, least)
                square += down * (y - own) ** 2 / _variance(half * (y + own), a, b, c, least)
                square += deep * (z - own) ** 2 / _variance(half * (z + own), a, b, c, least)
                into[j] = scale / np.sqrt(square + rounding)


@kernel
def scaled_step(
    u: Array,
    diffusivities: Array,
    sensitivity: Array,
    law: Array,
    links: Array,
    lines: Array,
    slope: Array,
) -> None:
    """slope <- u - (slope + sum g (u - n)) / (sensitivity / u + 2 sum g), held above zero.

    The sums are over the six neighbours n, and g is a link's weight times its diffusivity, over
    the noise's deviations at u and half way to n.
    """
    a, b, c, least = law[0], law[1], law[2], law[3]
    deep, down, across = links[0], links[1], links[2]
    half, two = np.float32(0.5), np.float32(2)
    depth, height, width = u.shape
    line, sideways = lines[0], lines[1]
    for k in range(depth):
        for i in range(height):
            front, behind = u[k - 1, i], u[(k + 1) % depth, i]
            above, below = u[k, i - 1], u[k, (i + 1) % height]
            from_front, from_above = diffusivities[k - 1, i], diffusivities[k, i - 1]
            seen, into = sensitivity[k, i], slope[k, i]
            _wrapped(u[k, i], line)
            _wrapped(diffusivities[k, i], sideways)
            for j in range(width):
                own, onwards, pull, stiffness = line[j + 1], sideways[j + 1], into[j], np.float32(0)
                sigma = np.sqrt(_variance(own, a, b, c, least))
                for other, link in (
                    (line[j], across * sideways[j]),
                    (line[j + 2], across * onwards),
                    (above[j], down * from_above[j]),
                    (below[j], down * onwards),
                    (front[j], deep * from_front[j]),
                    (behind[j], deep * onwards),
                ):
                    g = link / (sigma * np.sqrt(_variance(half * (own + other), a, b, c, least)))
                    pull += g * (own - other)
                    stiffness += g
                share = np.float32(1) - pull / (seen[j] + two * own * stiffness)
                into[j] = max(own * max(share, np.float32(LEAST_SHARE)), np.float32(FAINTEST))


@kernel
def extrapolate(u: Array, before: Array, momentum: float, out: Array) -> None:
    """About u (u / before)^momentum, by Padé's approximation. All three are flat."""
    more, less = np.float32(1 + momentum), np.float32(1 - momentum)
    for i in range(u.size):
        out[i] = u[i] * ((more * u[i] + less * before[i]) / (less * u[i] + more * before[i]))
