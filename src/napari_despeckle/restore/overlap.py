"""Changing an overlap within the plane, and leaving that across slices."""

from collections.abc import Callable

import numpy as np

from .._types import Overlap


def in_plane(overlap: Overlap, change: Callable[[int], int]) -> Overlap:
    """The overlap with `change` applied down and across. That of a plane is one number."""
    *deep, down, across = np.broadcast_to(overlap, max(np.size(overlap), 2)).tolist()
    flat = change(down), change(across)
    return (*deep, *flat) if deep else max(flat)
