"""Cutting a plane into overlapping tiles, and what a filter must offer to be run on them.

Throughout `stacks`, a plane is what a filter works on: a volume, if its tiles have three sides.
The grid follows from the plane's shape alone, so the pixels do not depend on the number of cores,
on the source's chunks, or on whether the run is lazy.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise, product
from typing import Protocol, runtime_checkable

import numpy as np

from .._types import Array, Job, Mask, Overlap, Progress, Region
from ..restore.artefacts.stripes import Stripes
from .crew import done_anywhere
from .holes import Pixels
from .sample import sample_of, says_little


class Plan(Protocol):
    """A filter with every setting fixed for one plane."""

    @property
    def overlap(self) -> Overlap:
        """How far beyond a tile the pixels still matter."""

    def __call__(self, values: Array, valid: Mask | None, progress: Progress, /) -> Array:
        """Filter one tile. `progress` raises to stop the work."""


@runtime_checkable
class Narrowing(Protocol):
    """A plan that saves work if it knows which part of a tile is kept."""

    def within(self, core: Region, /) -> Plan: ...


@runtime_checkable
class Placed(Protocol):
    """A plan that differs from place to place. It is told where in the plane a tile starts."""

    def at(self, corner: tuple[int, ...], /) -> Plan: ...


def placed(plan: Plan, region: Region) -> Plan:
    """For an array that is this region of the one that the plan is for."""
    return plan.at(tuple(s.start for s in region)) if isinstance(plan, Placed) else plan


@runtime_checkable
class CrossChecking(Protocol):
    """A filter that can test a plane's plan on a neighbour. `samples` are those of the two."""

    def cross_check(
        self, plan: Plan, plane: tuple[int, ...], samples: Sequence[Array], /
    ) -> None: ...


class Filter(Protocol):
    """A way to treat planes. It may also be `CrossChecking`, `Destriping` or a `JointFilter`.

    If it has a true `is_portable`, the `crew` may do its work.
    """

    @property
    def tile(self) -> tuple[int, ...]:
        """The largest tile, without its overlap."""

    @property
    def overlap(self) -> Overlap:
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
    #: Where each array starts in the one before it, from the plane down to the tile.
    corners: tuple[tuple[int, ...], ...] = ()

    @property
    def overlap(self) -> Overlap:
        return self.filter.overlap

    def at(self, corner: tuple[int, ...]) -> Plan:
        return replace(self, corners=(*self.corners, corner))

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        return resolved(self, values, valid, progress)(values, valid, progress)


def is_resolved(plan: Plan) -> bool:
    """Whether it is the filter's own, and so holds for all tiles."""
    return not isinstance(plan, _PlanPerTile)


def resolved(plan: Plan, values: Array, valid: Mask | None, tick: Progress) -> Plan:
    """The filter's own plan for this tile."""
    if not isinstance(plan, _PlanPerTile):
        return plan
    sample = sample_of(values if valid is None else np.where(valid, values, np.nan), None)
    own = plan.filter.plan(sample, plan.plane, True, tick)
    for corner in plan.corners:
        own = own.at(corner) if isinstance(own, Placed) else own
    return own


def make_plan(
    filter: Filter,
    sample: Array,
    plane: tuple[int, ...],
    shape: tuple[int, ...],
    tick: Progress = lambda _: None,
) -> Plan:
    if sample.size < math.prod(shape) and says_little(sample):
        return _PlanPerTile(filter, plane)
    return filter.plan(sample, plane, bool(np.less_equal(shape, filter.tile).all()), tick)


def even_side(size: int, most: int, step: int = 8) -> int:
    """The side of the fewest equal parts of at most `most`. Only the last part may be shorter.

    Sides are multiples of `step`, which keeps a method that works on every second pixel in phase.
    """
    count = -(-size // most)
    return min(-(-size // (count * step)) * step, size)


def tile_sides(shape: Sequence[int], tile: Sequence[int], step: int = 8) -> tuple[int, ...]:
    return tuple(even_side(size, most, step) for size, most in zip(shape, tile, strict=True))


def count_of(shape: Sequence[int], sides: Sequence[int]) -> int:
    """The number of `parts` of a region of this shape."""
    return math.prod(-(-size // side) for size, side in zip(shape, sides, strict=True))


def parts(region: Region, sides: Sequence[int]) -> Iterator[Region]:
    """The region, cut into boxes of these sides."""
    cuts = (
        [slice(*ends) for ends in pairwise([*range(s.start, s.stop, side), s.stop])]
        for s, side in zip(region, sides, strict=True)
    )
    return product(*cuts)


def everything(shape: Sequence[int]) -> Region:
    return tuple(slice(0, size) for size in shape)


def grown(region: Region, overlap: Overlap | Array, shape: Sequence[int]) -> Region:
    margins = np.broadcast_to(overlap, len(region)).tolist()
    return tuple(
        slice(max(s.start - margin, 0), min(s.stop + margin, size))
        for s, margin, size in zip(region, margins, shape, strict=True)
    )


def relative(region: Region, outer: Region) -> Region:
    """The region, counted from the corner of `outer`."""
    return tuple(
        slice(s.start - o.start, s.stop - o.start) for s, o in zip(region, outer, strict=True)
    )


def shape_of(region: Region) -> tuple[int, ...]:
    return tuple(s.stop - s.start for s in region)


def read_tile(block: Array, nodata: float | None, stripes: Stripes | None) -> Pixels:
    pixels = Pixels.read(block, nodata)
    if not stripes:
        return pixels
    level = stripes.removed(pixels.values)
    return replace(pixels, values=level if pixels.valid is None else level * pixels.valid)


@dataclass(frozen=True)
class Tile:
    """The part `inner` of `block`, to be filtered."""

    block: Array
    inner: Region
    plan: Plan
    nodata: float | None
    stripes: Stripes | None

    def __call__(self, progress: Progress) -> Array:
        pixels = read_tile(self.block, self.nodata, self.stripes)
        empty = pixels.valid is not None and not pixels.valid[self.inner].any()
        plan = self.plan.within(self.inner) if isinstance(self.plan, Narrowing) else self.plan
        result = pixels.values if empty else plan(pixels.values, pixels.valid, progress)
        return pixels.fill(result)[self.inner]


def _fill(out: Array, tile: Tile, filter: Filter, among: int, progress: Progress) -> None:
    out[...] = done_anywhere(tile, filter, tile.block.size, among, progress)


def cut(
    block: Array,
    region: Region,
    sides: Sequence[int],
    out: Array,
    plan: Plan,
    filter: Filter,
    nodata: float | None,
    stripes: Stripes | None = None,
    among: int = 1,
) -> list[Job]:
    """A job for each tile of a region of `block`, whose `stripes` are to go. They fill `out`.

    They are `among` so many tiles of a run.
    """
    jobs: list[Job] = []
    for core in parts(region, sides):
        outer = grown(core, np.minimum(plan.overlap, filter.overlap), block.shape)
        target = out[relative(core, region)]
        own = stripes[outer] if stripes else None
        tile = Tile(block[outer], relative(core, outer), placed(plan, outer), nodata, own)
        jobs.append(partial(_fill, target, tile, filter, among))
    return jobs
