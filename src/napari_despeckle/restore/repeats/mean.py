"""The mean of repeated scans, each moved onto the first. They are read one at a time."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from ..._notes import note
from ..._types import Array, Mask, Progress
from .motion import Level, Match, Motion, is_speckle, levels_of, match

#: Gives a repeat by its number: its (channels, rows, columns), and which places hold data.
Read = Callable[[int], tuple[Array, Mask]]

#: A repeat counts if it correlates so well with the first, and if it falls short of a perfect match
#: by at most so many times what the median repeat does, and so much more.
_LEAST_CORRELATION, _WORSE, _SLACK = 0.5, 3.0, 0.02
#: Repeats that correlate better than this are alike, whatever their small difference looks like.
_ALIKE = 0.98
#: If most repeats do not match the first, so many of the first ones are tried in its place.
_MOST_TRIED = 3
#: Speckle is not the same in all repeats over a square of this side, or in so many at one pixel.
_STILL_SIDE, _STILL_COUNT = 5, 4
_DIFFERENT = (
    "the aligned repeats differ by more than speckle, so the merged image is blurred where they "
    "differ. Check that they are scans of the same place"
)


def aligned_mean(read: Read, count: int, progress: Progress) -> tuple[Array, int]:
    """It also returns the number of the repeat on which the mean lies."""
    still = _still(read, count)

    def moving(number: int) -> tuple[Array, Mask]:
        values, valid = read(number)
        return values, valid & ~still

    first, matches = _matched(moving, count, lambda part: progress(0.8 * part))
    own, valid = moving(first)
    total, weight = own * valid.astype(float), valid.astype(float)
    for number, found in matches.items():
        progress(0.8 + 0.2 * number / count)
        values, has_data = moving(number)
        total += [found.motion.undone(plane * has_data.astype(float)) for plane in values]
        weight += found.motion.undone(has_data.astype(float))
    if valid.any():
        _note_doubts(first, matches, count)
    return np.where(valid, total / np.maximum(weight, 1), own), first


def _still(read: Read, count: int) -> Mask:
    """What all repeats show alike, such as text, which does not move with the tissue."""
    first, _ = read(0)
    same = np.ones(first.shape[1:], bool)
    for number in range(1, count):
        same &= (read(number)[0] == first).all(axis=0)
    still = ndimage.binary_opening(same, np.ones((_STILL_SIDE, _STILL_SIDE)))
    is_clipped = (first == first.min()).all(axis=0)
    return np.asarray(still | (same & ~is_clipped & (count >= _STILL_COUNT)))


def _matched(read: Read, count: int, progress: Progress) -> tuple[int, dict[int, Match]]:
    """The first repeat that most others match, and their matches. The very first may be a blink."""
    shape = read(0)[1].shape

    def levels(number: int) -> list[Level]:
        values, valid = read(number)
        return levels_of(values.mean(axis=0), valid)

    best: tuple[int, dict[int, Match]] = 0, {}
    for first in range(min(count - 1, _MOST_TRIED)):
        fixed, matches = levels(first), {}
        for number in (k for k in range(count) if k != first):
            progress(1.0 if first else number / count)
            if found := _match(fixed, levels(number), shape):
                matches[number] = found
        best = max(best, (first, matches), key=lambda one: len(one[1]))
        if 2 * (len(matches) + 1) > count:
            break
    first, matches = best
    usual = np.median([1 - one.correlation for one in matches.values()] or 0)
    return first, {
        k: one for k, one in matches.items() if 1 - one.correlation <= _WORSE * usual + _SLACK
    }


def _match(fixed: list[Level], moving: list[Level], shape: tuple[int, ...]) -> Match | None:
    """Scans of nothing but speckle have nothing to be aligned by, and stay where they are."""
    if (found := match(fixed, moving, shape)).correlation >= _LEAST_CORRELATION:
        return found
    are_plain = all(is_speckle(one[-1].weight * one[-1].values) for one in (fixed, moving))
    return Match(Motion.shift(shape), 0.0, differs_by_speckle=True) if are_plain else None


def _note_doubts(first: int, matches: dict[int, Match], count: int) -> None:
    if not matches:
        note(
            "no two repeats show the same structure, so nothing was averaged, and the result is "
            "the first repeat. Check the axis and the number of repeats"
        )
    elif left_out := count - 1 - len(matches):
        note(f"the mean leaves out {left_out} of {count} repeats, which did not match the rest")
    if first:
        note(
            f"the merged image is aligned to repeat {first + 1}, because the first repeat did not "
            "match the rest"
        )
    are_alike = [one.differs_by_speckle or one.correlation > _ALIKE for one in matches.values()]
    if 2 * sum(are_alike) < len(are_alike):
        note(_DIFFERENT)
