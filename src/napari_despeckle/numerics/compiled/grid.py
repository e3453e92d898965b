"""Padded planes on which a stencil is a few loads at fixed offsets.

Every plane of a `Grid` has guard rows above and below and guard columns on the right. The mask is
1 on data and 0 on guards and holes. A difference counts only between two data pixels, which gives
borders and holes alike a reflecting (Neumann) boundary. Off the mask, planes stay finite and
kernels leave them unchanged. A vector field is a (2, rows, stride) array of x and y parts.
A volume is a pile of such planes, with a guard plane at the end.
"""

import math
from typing import Any

import numpy as np

from ..._types import Array, Mask
from .jit import inline
from .simd import LANES, Vector, aligned_empty, load, minimum, sqrt, store

GUARD = 2


class Grid:
    def __init__(self, shape: tuple[int, ...], valid: Mask | None = None) -> None:
        *depth, height, width = shape
        self._padded = (*(n + 1 for n in depth), height + 2 * GUARD, (width // LANES + 1) * LANES)
        self._inside: Any = (
            ...,
            *(slice(0, n) for n in depth),
            slice(GUARD, -GUARD),
            slice(0, width),
        )
        self.shape, self.valid = shape, valid
        self.mask = self.plane(np.ones(shape, np.float32))
        self.count = math.prod(shape) if valid is None else int(valid.sum())

    def zeros(self, *parts: int, dtype: Any = np.float32) -> Array:
        array = aligned_empty((*parts, *self._padded), dtype)
        array.fill(0)
        return array

    def plane(self, values: Array, outside: float = 0.0, dtype: Any = np.float32) -> Array:
        """A padded copy of `values`, with `outside` off the mask."""
        array = aligned_empty((*values.shape[: -len(self.shape)], *self._padded), dtype)
        array.fill(outside)
        np.copyto(array[self._inside], values, where=True if self.valid is None else self.valid)
        return array

    def view(self, array: Array) -> Array:
        return np.asarray(array[self._inside])

    def crop(self, array: Array) -> Array:
        return self.view(array).copy()


@inline
def rows(mask: Array) -> Any:
    """The flat index at which each row of data starts."""
    return range(GUARD * mask.shape[-1], mask.size - GUARD * mask.shape[-1], mask.shape[-1])


@inline
def vectors(mask: Array, row: int) -> Any:
    return range(row, row + mask.shape[-1], LANES)


@inline
def links(mask: Array, i: int) -> tuple[Vector, Vector]:
    """1 where the forward difference along x, and along y, exists."""
    here = load(mask, i)
    return here * load(mask, i + 1), here * load(mask, i + mask.shape[1])


@inline
def forward(u: Array, mask: Array, i: int, part: int = 0) -> tuple[Vector, Vector]:
    """Forward differences of a plane, or of one `part` of a field."""
    lx, ly = links(mask, i)
    at = part * mask.size + i
    here = load(u, at)
    return lx * (load(u, at + 1) - here), ly * (load(u, at + mask.shape[1]) - here)


@inline
def backward(u: Array, mask: Array, i: int) -> tuple[Vector, Vector]:
    up = i - mask.shape[1]
    here, inside = load(u, i), load(mask, i)
    return (
        inside * load(mask, i - 1) * (here - load(u, i - 1)),
        inside * load(mask, up) * (here - load(u, up)),
    )


@inline
def pair(field: Array, mask: Array, i: int, part: int = 0) -> tuple[Vector, Vector]:
    """Parts `part` and `part` + 1 of a field."""
    return load(field, part * mask.size + i), load(field, (part + 1) * mask.size + i)


@inline
def put(field: Array, mask: Array, i: int, x: Vector, y: Vector, part: int = 0) -> None:
    store(field, part * mask.size + i, x)
    store(field, (part + 1) * mask.size + i, y)


@inline
def divergence(field: Array, mask: Array, i: int, part: int = 0) -> Vector:
    """Minus the adjoint of `forward`, for a field that is zero on the missing links."""
    x, y = part * mask.size + i, (part + 1) * mask.size + i
    return load(field, x) - load(field, x - 1) + load(field, y) - load(field, y - mask.shape[1])


@inline
def shortened(x: Vector, y: Vector, radius: Any) -> tuple[Vector, Vector]:
    """The projection of (x, y) on a disc. (x, y) less this is the shrinkage by `radius`."""
    scale = minimum(radius / sqrt(x * x + y * y + 1e-30), 1)
    return scale * x, scale * y
