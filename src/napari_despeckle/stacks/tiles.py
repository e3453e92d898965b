"""Cutting a plane into overlapping tiles, and what a filter must offer to be run on them.

The grid follows from the plane's shape alone, so the pixels do not depend on the number of cores,
on the source's chunks, or on whether the run is lazy.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Protocol

import numpy as np

from .._types import Array, Mask, Progress
from .holes import Pixels
from .sample import sample_of, says_little


class Plan(Protocol):
    """A filter with every setting fixed for one plane."""

    @property
    def overlap(self) -> int:
        """How far beyond a tile the pixels still matter."""

    def __call__(self, values: Array, valid: Mask | None, progress: Progress, /) -> Array:
        """Filter one tile. `progress` raises to stop the work."""


class Filter(Protocol):
    @property
    def tile(self) -> tuple[int, int]:
        """The largest tile, without its overlap."""

    @property
    def overlap(self) -> int:
        """The most overlap that a plan gets. A lazy graph needs it before anything is read."""

    def plan(self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress, /) -> Plan:
        """Settings for the plane at this index, given its sample. `whole`: it is one tile.

        If that takes long, it calls `tick`, which raises to stop it.
        """


@dataclass(frozen=True)
class _PlanPerTile:
    """For a large plane whose data all lie between the sample's windows."""

    filter: Filter
    plane: tuple[int, ...]

    @property
    def overlap(self) -> int:
        return self.filter.overlap

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        sample = sample_of(values if valid is None else np.where(valid, values, np.nan), None)
        return self.filter.plan(sample, self.plane, True, progress)(values, valid, progress)


def make_plan(
    filter: Filter,
    sample: Array,
    plane: tuple[int, ...],
    shape: tuple[int, ...],
    tick: Progress = lambda _: None,
) -> Plan:
    if sample.size < shape[0] * shape[1] and says_little(sample):
        return _PlanPerTile(filter, plane)
    return filter.plan(
        sample, plane, shape[0] <= filter.tile[0] and shape[1] <= filter.tile[1], tick
    )


def edges(size: int, most: int, step: int = 8) -> list[int]:
    """The boundaries of the fewest, nearly equal parts of at most `most`, at multiples of `step`.

    Aligned tiles keep a method that works on every second pixel in phase across them.
    """
    steps = -(-size // step)
    count = -(-steps // (most // step))
    return [min(i * steps // count * step, size) for i in range(count + 1)]


@dataclass(frozen=True)
class Tile:
    """A rectangle of `block`, to be filtered into `out`."""

    block: Array
    core: tuple[slice, ...]
    out: Array
    plan: Plan
    overlap: int
    nodata: float | None

    def __call__(self, progress: Progress) -> None:
        outer = tuple(
            slice(max(s.start - self.overlap, 0), s.stop + self.overlap) for s in self.core
        )
        inner = tuple(
            slice(s.start - o.start, s.stop - o.start)
            for s, o in zip(self.core, outer, strict=True)
        )
        pixels = Pixels.read(self.block[outer], self.nodata)
        empty = pixels.valid is not None and not pixels.valid[inner].any()
        result = pixels.values if empty else self.plan(pixels.values, pixels.valid, progress)
        self.out[...] = pixels.fill(result)[inner]


def cut(
    block: Array, grid: list[list[int]], out: Array, plan: Plan, limit: int, nodata: float | None
) -> Iterator[Tile]:
    """The tiles of `block` between the row and column boundaries `grid`. They fill `out`."""
    top, left = grid[0][0], grid[1][0]
    for (y0, y1), (x0, x1) in product(*map(pairwise, grid)):
        target = out[y0 - top : y1 - top, x0 - left : x1 - left]
        core = (slice(y0, y1), slice(x0, x1))
        yield Tile(block, core, target, plan, min(plan.overlap, limit), nodata)
