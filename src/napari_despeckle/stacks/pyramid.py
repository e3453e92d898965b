"""Levels for viewing a large plane without computing all of it."""

from collections.abc import Sequence
from typing import Any

LARGE = 4096
_COARSEST = 1024


def decimated(array: Any, axes: Sequence[int]) -> list[Any]:
    """The array, and every 2nd, 4th, ... entry of it along these axes.

    Picking pixels, unlike averaging them, leaves each level with the source's noise. A level can
    therefore be denoised on its own, with no need for the finest one.
    """
    levels = [array]
    while max(levels[-1].shape[axis] for axis in axes) > _COARSEST:
        steps = (2 ** len(levels) if axis in axes else 1 for axis in range(array.ndim))
        levels.append(array[tuple(slice(None, None, step) for step in steps)])
    return levels
