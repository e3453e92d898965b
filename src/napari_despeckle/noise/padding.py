"""Large constant regions: zero padding, the outside of an ultrasound fan, saturation."""

import numpy as np

from .._types import Array, Mask


def constant_regions(plane: Array, side: int) -> Mask | None:
    """The pixels that lie in a `side` x `side` square of one value, or None if there are none.

    A square may overhang the border by half its side, so a thin frame counts too.
    """
    if min(plane.shape) < 2:
        return None
    corner = plane[:-1, :-1]
    equal = (corner == plane[1:, :-1]) & (corner == plane[:-1, 1:]) & (corner == plane[1:, 1:])
    if not equal.any():
        return None
    overhang = side // 2
    squares = _slide(np.pad(equal, overhang, mode="edge"), side - 1, np.logical_and)
    if not squares.any():
        return None
    covered = _slide(np.pad(squares, side - 1), side, np.logical_or)
    return covered[overhang:-overhang, overhang:-overhang]


def _slide(mask: Mask, side: int, combine: np.ufunc) -> Mask:
    """Combine each `side` x `side` window that fits, doubling the window at every step."""
    covered = 1
    while covered < side:
        step = min(covered, side - covered)
        mask = combine(mask[step:], mask[:-step])
        mask = combine(mask[:, step:], mask[:, :-step])
        covered += step
    return mask
