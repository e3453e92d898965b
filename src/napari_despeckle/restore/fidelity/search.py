"""The search of a residual with the whole bank of filters."""

from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...numerics.compiled.jit import kernel
from .bank import FINDING, TALLY, TRIED, Bank
from .blobs import find_blobs
from .calibration import excess_of, kinds_of, relief_of, tails_of
from .lines import find_lines
from .residual import Pyramid, Residual, slice_step

#: A group of filters gives at most one finding for so many cells.
_CELLS_PER_FINDING = 4
#: A level of the pyramid is searched if it has so many cells along a side.
_FEWEST_CELLS = 3


class Search(NamedTuple):
    #: The bank's, with their noise as it was measured.
    filters: Array
    #: For each, the factors by which its dark and its bright tail are longer still.
    tails: Array
    #: Those that reach their ramp, in pixels. The most significant in the residual comes first.
    findings: Array


def search(residual: Residual, bank: Bank) -> Search:
    pyramid, filters = Pyramid(residual), bank.copy_of_filters()
    tallies, parts = np.zeros((len(filters), len(TALLY))), []
    room = np.empty(residual.values.size // _CELLS_PER_FINDING + 1, FINDING)
    for depth, cell, own in bank.groups:
        level = pyramid.level(depth, cell)
        if cell > 1 and max(level.values.shape[1:]) < _FEWEST_CELLS:
            continue
        find = find_lines if filters["length"][own.start] else find_blobs
        found = room[: level.values.size // _CELLS_PER_FINDING + 1]
        found = found[: find(level, cell, filters[own], tallies[own], found)]
        _put_in_place(found, own.start, slice_step(depth), cell)
        parts.append(found.tobytes())  # NumPy would copy records field by field
    found = np.frombuffer(bytearray().join(parts), FINDING)
    excess = excess_of(filters, tallies, tallies[0, TRIED])
    filters["in_mean"] *= excess
    filters["gain"] *= excess
    which = found["filter"]
    found["removed"] /= excess[which]
    found["shown"] = np.minimum(found["shown"] / excess[which], filters["most_shown"][which])
    tails = tails_of(filters, tallies, excess)
    found["tail"] = tails.take(kinds_of(found))
    found["caution"] = -relief_of(found, filters, tallies)
    found["skewness"] = found["taken"] = 0
    found["shown"] /= found["tail"]
    size = np.abs(found["removed"]) / found["tail"]
    passing = np.flatnonzero(size + found["shown"] > filters["low"][which] + found["caution"])
    return Search(filters, tails, found.take(passing[np.argsort(-size[passing], kind="stable")]))


@kernel
def _put_in_place(found: Array, first_filter: int, step: int, cell: int) -> None:
    """From one group's filters, slices and cells to those of the bank and of the residual."""
    for one in found:
        one["filter"] += first_filter
        one["slice"] *= step
        one["row"] = cell * one["row"] + (cell - 1) / 2
        one["column"] = cell * one["column"] + (cell - 1) / 2
