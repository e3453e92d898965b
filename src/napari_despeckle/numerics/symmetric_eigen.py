"""Eigenvalues and eigenvectors of a vector of symmetric 3 x 3 matrices, by Jacobi's rotations."""

from typing import Any

from .compiled.jit import inline
from .compiled.simd import copysign, splat, sqrt

#: So many sweeps reach the precision of float32.
EXACT_SWEEPS = 3


@inline
def _rotated(pp: Any, qq: Any, pq: Any) -> tuple[Any, Any, Any, Any]:
    """Jacobi's rotation that clears the entry pq: its cosine and sine, and the new pp and qq."""
    half = 0.5 * (qq - pp)
    tangent = pq / (half + copysign(sqrt(half * half + pq * pq + 1e-30), half))
    cosine = 1 / sqrt(1 + tangent * tangent)
    return cosine, tangent * cosine, pp - tangent * pq, qq + tangent * pq


@inline
def _mixed(c: Any, s: Any, u: Any, v: Any) -> tuple[Any, Any]:
    return (
        (c * u[0] - s * v[0], c * u[1] - s * v[1], c * u[2] - s * v[2]),
        (s * u[0] + c * v[0], s * u[1] + c * v[1], s * u[2] + c * v[2]),
    )


@inline
def eigen(xx: Any, xy: Any, xz: Any, yy: Any, yz: Any, zz: Any, sweeps: int) -> Any:
    """Three eigenvalues, and their eigenvectors.

    After each rotation the axes are renamed.
    """
    one, zero = splat(1), splat(0)
    u, v, w = (one, zero, zero), (zero, one, zero), (zero, zero, one)
    for _ in range(3 * sweeps):
        c, s, first, second = _rotated(xx, yy, xy)
        xx, yy, zz, xy, xz, yz = second, zz, first, s * xz + c * yz, zero, c * xz - s * yz
        u, v = _mixed(c, s, u, v)
        u, v, w = v, w, u
    return xx, yy, zz, u, v, w
