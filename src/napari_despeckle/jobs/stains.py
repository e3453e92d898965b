"""Telling the stains of a specimen, which must never be mixed unasked, from planes that may be.

Two stains of one cell share its outline, and often some puncta. If they helped each other, the
puncta of one would appear in the other, and that would be read as colocalisation. No statistic of
the pixels rules this out, so any axis that could count stains is taken to do so.
"""

from .._notes import collected
from .._types import MOST_CHANNELS
from ..noise.instruments import Instrument
from ..restore.denoiser import Denoiser
from ..restore.findings import Findings
from ..stacks.run import Stack
from ..stacks.sample import sample_of

_COLOURS = 3


def may_hold_stains(alone: Denoiser, stack: Stack, along: int) -> bool:
    """For the axis at this place in a plane's index."""
    axis = stack.axes.order[along]
    letter, length = (stack.letters or "Q" * stack.array.ndim)[axis], stack.array.shape[axis]
    is_short_and_unnamed = letter == "Q" and length <= MOST_CHANNELS
    if not (letter in "CS" or axis == stack.axes.channel or is_short_and_unnamed):
        return False
    if stack.instrument is not Instrument.UNKNOWN:
        return stack.instrument is Instrument.DETECTOR
    planes = stack.axes.arrange(stack.array)
    middle = [count // 2 for count in planes.shape[:-2]]
    indices = [(*middle[:along], k, *middle[along + 1 :]) for k in range(min(length, _COLOURS))]
    samples = [sample_of(planes[index], stack.nodata) for index in indices]
    with collected():  # the run itself will say what is doubtful
        found = [
            Findings.of(sample, alone.noise_of(index), stack.instrument)
            for sample, index in zip(samples, indices, strict=True)
        ]
    if all(map(_is_surely_speckle, found)):
        return False
    is_stored_as_colours = letter != "C" and axis == stack.array.ndim - 1 and length >= _COLOURS
    return not (is_stored_as_colours and _are_one_picture(found))


def _is_surely_speckle(found: Findings) -> bool:
    family = found.noise.family
    return bool(family.domain or family.is_scan) and not found.noise.doubt


def _are_one_picture(colours: list[Findings]) -> bool:
    """Stains are saved as RGB too. But only in a picture does green resemble both red and blue."""
    red, green, blue = colours
    return green.is_like(red.sample) and green.is_like(blue.sample)
