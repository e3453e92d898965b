"""Wiener shrinkage of one vector in the eigenbasis of a small symmetric matrix.

Only one vector is transformed, so the eigenvectors are never formed. Householder reflections make
the matrix tridiagonal and QL rotations make it diagonal; both are applied to the vector as they
come, and undone after the shrinkage. That is several times cheaper than LAPACK's full solution.
"""

import math

import numpy as np

from ..._types import Array
from ...numerics.compiled.jit import inline, kernel
from ...numerics.compiled.simd import LANES, load, splat, store, total


@inline
def _dot(a: Array, at: int, b: Array, width: int) -> float:
    products = splat(0)
    for j in range(0, width, LANES):
        products += load(a, at + j) * load(b, j)
    return float(total(products))


@inline
def _reflect(x: Array, normals: Array, k: int) -> None:
    width = x.size
    overlap = _dot(normals, k * width, x, width)
    for j in range(0, width, LANES):
        store(x, j, load(x, j) - overlap * load(normals, k * width + j))


@inline
def _tridiagonalise(a: Array, d: Array, e: Array, x: Array, normal: Array, p: Array) -> None:
    """Leaves the diagonals in d and e, and in row k of `a` a normal of squared length 2 or 0."""
    n, width = a.shape
    for k in range(n - 1):
        d[k] = a[k, k]
        for j in range(width):
            normal[j] = a[k, j] if j > k else 0
        length = math.sqrt(_dot(normal, 0, normal, width))
        e[k] = -math.copysign(length, normal[k + 1])
        scale = 1 / math.sqrt(length * (length + abs(normal[k + 1]))) if length > 1e-15 else 0.0
        normal[k + 1] -= e[k]
        for j in range(0, width, LANES):
            store(normal, j, scale * load(normal, j))
            store(a, k * width + j, load(normal, j))
        for j in range(0, width, LANES):
            product = splat(0)
            for i in range(k + 1, n):
                product += normal[i] * load(a, i * width + j)
            store(p, j, product)
        half = 0.5 * _dot(p, 0, normal, width)
        for j in range(0, width, LANES):
            store(p, j, load(p, j) - half * load(normal, j))
        for i in range(k + 1, n):
            for j in range(0, width, LANES):
                update = normal[i] * load(p, j) + p[i] * load(normal, j)
                store(a, i * width + j, load(a, i * width + j) - update)
        _reflect(x, a, k)
    d[n - 1], e[n - 1] = a[n - 1, n - 1], 0


@inline
def _diagonalise(d: Array, e: Array, x: Array, turns: Array) -> int:
    """Implicit QL with Wilkinson's shift. Logs each rotation as (index, cos, sin) in `turns`."""
    n, count = d.size, 0
    for first in range(n - 1):
        while count + n < len(turns):
            last = first
            while last < n - 1 and abs(e[last]) > 1e-5 * (abs(d[last]) + abs(d[last + 1])) + 1e-30:
                last += 1
            if last == first:
                break
            g = (d[first + 1] - d[first]) / (2 * e[first])
            g = d[last] - d[first] + e[first] / (g + math.copysign(math.sqrt(g * g + 1), g))
            sine, cosine, shift = 1.0, 1.0, 0.0
            for i in range(last - 1, first - 1, -1):
                bulge, coupling = sine * e[i], cosine * e[i]
                radius = math.sqrt(bulge * bulge + g * g + 1e-200)
                e[i + 1] = radius
                sine, cosine = bulge / radius, g / radius
                g = d[i + 1] - shift
                mixed = (d[i] - g) * sine + 2 * cosine * coupling
                shift = sine * mixed
                d[i + 1] = g + shift
                g = cosine * mixed - coupling
                x[i], x[i + 1] = cosine * x[i] - sine * x[i + 1], sine * x[i] + cosine * x[i + 1]
                turns[count, 0], turns[count, 1], turns[count, 2] = i, cosine, sine
                count += 1
            d[first] -= shift
            e[first], e[last] = g, 0
    return count


@kernel
def shrink_in_eigenbasis(covariance: Array, x: Array, variance: float) -> None:
    """Scale each principal component of x by max(1 - variance / eigenvalue, 0), in place.

    `covariance` is (n, width) and is overwritten. Its rows, and x, are padded with zeros to a
    width that is a multiple of LANES.
    """
    n, width = covariance.shape
    d, e, turns = np.empty(n), np.empty(n), np.empty((4 * n * n, 3))
    _tridiagonalise(covariance, d, e, x, np.empty(width, np.float32), np.empty(width, np.float32))
    count = _diagonalise(d, e, x, turns)
    for i in range(n):
        x[i] *= 1 - variance / d[i] if d[i] > variance else 0
    for turn in range(count - 1, -1, -1):
        i, cosine, sine = int(turns[turn, 0]), turns[turn, 1], turns[turn, 2]
        x[i], x[i + 1] = cosine * x[i] + sine * x[i + 1], cosine * x[i + 1] - sine * x[i]
    for k in range(n - 2, -1, -1):
        _reflect(x, covariance, k)
