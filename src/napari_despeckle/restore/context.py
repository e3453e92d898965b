"""What a prior may be told besides the pixels that it restores."""

from dataclasses import dataclass
from typing import NamedTuple

from .._types import Array
from .observed import Observed


class Exposure(NamedTuple):
    """Another noisy view of the same pixels."""

    values: Array
    #: 1 for a datum, and 0 in a hole.
    presence: Array
    #: Per cell of 2 x 2 pixels: the correlation of its noise with that of the own view.
    shared: Array


class Average(NamedTuple):
    values: Array
    #: The standard deviation of its noise, over that of the own view.
    relative_sigma: Array


@dataclass(frozen=True)
class Context:
    """The views that went into an average. All arrays but `own` lie on whole blocks of 8 x 8."""

    #: The view whose scene is wanted: as it came, and with a guess in its holes.
    own: Observed
    own_values: Array
    #: 1 over the standard deviation of its noise, and 0 in its holes.
    scale: Array
    #: The average that is to be restored, and one that also takes views which differ.
    strict: Average
    lenient: Average
    #: Per cell: the mean correlation of the views' noise.
    shared: Array
    #: The views nearest to the own one, by their signed distance from it.
    nearest: dict[int, Exposure]
