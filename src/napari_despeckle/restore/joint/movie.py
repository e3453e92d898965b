"""Restoring one tile of a window of frames, each with those around it.

A frame's result depends on its own neighbours alone, and so not on where its group ends.
"""

from functools import partial

import numpy as np

from ..._types import Array, Parallel, Progress
from ...noise.domains import Domain
from ..artefacts.step import Prepared
from ..fusion.frame import Frame, window_around
from ..fusion.linear import linear_values
from ..fusion.restoring import averaged_planes, restored_among
from .window import Window

#: How many neighbours a quick prior takes.
_QUICK_NEIGHBOURS = 4


def _neighbours(window: Window, i: int) -> list[int]:
    """The frames in reach, on each side where one of the next two shows the same scene."""
    if i not in window.members:
        return []
    own, found = window.members[i], []
    around = window_around(i, len(window.planes))
    for side in range(i - 1, around.start - 1, -1), range(i + 1, around.stop):
        near = [j for j in side if j in window.members and window.members[j].fits(own.domain)]
        if any(own.resembles(window.members[j]) for j in near[:2]):
            found += near
    if own.alone.prior.is_quick:
        return sorted(found, key=lambda j: abs(j - i))[:_QUICK_NEIGHBOURS]
    return found


def _prepared(window: Window, i: int) -> Prepared:
    return window.members[i].alone.pipeline.prepare(*window.planes[i])


def _frame(tile: Prepared, domain: Domain | None) -> Frame:
    return Frame.of(linear_values(tile.seen.values, domain), tile.seen.valid)


def restore_frames(window: Window, parallel: Parallel) -> list[Array]:
    neighbours = {i: near for i in window.wanted if (near := _neighbours(window, i))}
    # A neighbour is read in the domain of the frame that it helps. Mostly all have the same.
    domains: dict[int, set[Domain | None]] = {}
    for i, near in neighbours.items():
        for j in i, *near:
            domains.setdefault(j, set()).add(window.members[i].domain)

    def prepare(j: int, _: Progress) -> tuple[Prepared | None, dict[Domain | None, Frame]]:
        tile = _prepared(window, j)
        frames = {} if tile.is_empty else {domain: _frame(tile, domain) for domain in domains[j]}
        return tile if j in neighbours else None, frames

    prepared = parallel({j: partial(prepare, j) for j in domains}, 0.0, 0.1)

    def restore(i: int, progress: Progress) -> Array:
        if i not in neighbours or not prepared[i][1]:
            return window.alone(i, progress)
        own, (tile, frames) = window.members[i], prepared[i]
        near = {j - i: prepared[j][1][own.domain] for j in neighbours[i] if prepared[j][1]}
        result = restored_among(own.alone.prior, tile.seen, frames[own.domain], near, progress)
        return own.alone.pipeline.finish(tile, result)

    return list(parallel({i: partial(restore, i) for i in window.wanted}, 0.1, 1.0).values())


def effective_planes(window: Window, i: int) -> float:
    """How many planes of independent noise the mean for this one is worth, as a geometric mean."""
    if not (near := _neighbours(window, i)):
        return 1.0
    tiles = {j: _prepared(window, j) for j in (i, *near)}
    if tiles[i].is_empty:
        return 1.0
    own = window.members[i]
    frames = {j - i: _frame(tile, own.domain) for j, tile in tiles.items() if not tile.is_empty}
    counts = averaged_planes(own.alone.prior, tiles[i].seen, frames.pop(0), frames)
    valid = tiles[i].seen.valid
    return float(np.exp(np.log(counts).mean(where=True if valid is None else valid)))
