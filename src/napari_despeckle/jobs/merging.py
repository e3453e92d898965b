"""Which planes of a stack are repeats of one scan, and the record of merging them."""

from dataclasses import replace
from typing import Any

from .._types import Progress
from .._version import __version__
from ..stacks.containers import is_lazy, names_of
from ..stacks.names import letter_of
from ..stacks.repeats import Repeats
from ..stacks.run import Stack
from .paragraph import LITERATURE, software
from .plan import Record, geometry_of
from .settings import MergeRepeats


def repeats_in(stack: Stack, job: MergeRepeats) -> Repeats:
    letters = stack.letters or "Q" * stack.array.ndim
    named = (letters.index(letter) for letter in "CS" if letter in letters)
    channel = next(named, None) if stack.axes.channel is None else stack.axes.channel
    axis = _axis(stack, job, letters, channel)
    size = stack.array.shape[axis]
    if size < 2:
        raise ValueError("there is only one scan along that axis, so there are no repeats to merge")
    if size % (count := job.repeats or size):
        raise ValueError(
            f"its {size} scans cannot be divided into groups of {count} repeats: check the number "
            "of repeats"
        )
    return Repeats(stack, axis, count, None if channel == axis else channel)


def _axis(stack: Stack, job: MergeRepeats, letters: str, channel: int | None) -> int:
    given = job.axis
    if isinstance(given, str) and given not in names_of(stack.image) and stack.letters:
        letter = "Q" if given.upper() == "Q" else letter_of(given).replace("Q", "?")
        if letter not in letters:
            raise ValueError(f"it has no axis {given!r} to merge along: its axes are {letters}")
        given = letters.index(letter)
    if given is not None:
        return stack.axes.order[stack.position_of("axis", given)]
    counting = (k for k in range(len(letters)) if k != channel and k not in stack.axes.spatial)
    axes = [k for k in counting if stack.array.shape[k] > 1]
    if not axes:
        raise ValueError("it is a single scan, so there are no repeats to merge")
    axes = [k for k in axes if letters[k] == "T"] or axes
    if len(axes) > 1:
        raise ValueError("it has scans along several axes: say which axis holds the repeats")
    if letters[axes[0]] == "Z" and not job.repeats:
        raise ValueError(
            "its scans lie at different places along z. Give the number of repeats at each place, "
            "or choose that axis to merge them all"
        )
    return axes[0]


def merged(repeats: Repeats, progress: Progress) -> Any:
    """In the image's own kind of array. Each scan has the coordinates of its group's first."""
    stack, axis = repeats.stack, repeats.axis
    if is_lazy(stack.array):
        result = repeats.lazily()
        progress(1.0)
    else:
        result = repeats.computed(progress)
    is_single = repeats.shape[axis] == 1
    result = result.squeeze(axis) if is_single else result
    if not names_of(stack.image):
        return result
    firsts = 0 if is_single else slice(None, None, repeats.count)
    return replace(stack, image=stack.image[(slice(None),) * axis + (firsts,)]).wrapped(result)


def record_of_merging(repeats: Repeats) -> Record:
    return {
        "release": __version__,
        "function": MergeRepeats.function,
        **geometry_of(repeats.stack, repeats.channel),
        "axis": repeats.axis,
        "repeats": repeats.count,
        "references": [software(__version__), LITERATURE["Lucas 1981"]],
        "notes": [],
    }
