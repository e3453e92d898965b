"""Levels for viewing a large plane without computing all of it."""

from typing import Any

LARGE = 4096
_COARSEST = 1024


def decimated(array: Any, channels_last: bool) -> list[Any]:
    """The array, and every 2nd, 4th, ... row and column of it.

    Picking pixels, unlike averaging them, leaves each level with the source's noise. A level can
    therefore be denoised on its own, with no need for the finest one.
    """
    tail = (slice(None),) if channels_last else ()
    levels = [array]
    while max(levels[-1].shape[: array.ndim - len(tail)][-2:]) > _COARSEST:
        every = slice(None, None, 2 ** len(levels))
        levels.append(array[(..., every, every, *tail)])
    return levels
