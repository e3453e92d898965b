"""Filters under which the planes along one axis help each other, in groups of a bounded size.

A group is read with a margin of planes on each side, which help it but are not restored. The groups
follow from the axis's length alone, so chunking does not change the pixels.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeGuard, runtime_checkable

import numpy as np

from .._threads import THREADS
from .._types import Array, Mask, Parallel, Progress, Region
from ..restore.artefacts.stripes import Stripes
from ..restore.averaging.window import window_around
from .pool import results_of, run_jobs
from .tiles import (
    Filter,
    Plan,
    grown,
    is_resolved,
    parts,
    read_tile,
    relative,
    resolved,
    tile_sides,
)

#: From one tile of each plane that was read to the results for the wanted ones.
GroupPlan = Callable[[Sequence[tuple[Array, Mask | None]], Parallel], list[Array]]


class JointFilter(Filter, Protocol):
    @property
    def along(self) -> int:
        """Which entry of a plane's index runs along the series."""

    @property
    def group(self) -> int:
        """The most planes in a group."""

    @property
    def margin(self) -> int:
        """How many planes before and after a group are read with it."""

    def plan_group(self, plans: Sequence[Plan], wanted: range, /) -> GroupPlan:
        """For the `wanted` planes, among those that were read with these plans."""


@runtime_checkable
class _PlansGroups(Protocol):
    """The part of `JointFilter` that tells one, and that is quick to look for."""

    def plan_group(self, plans: Sequence[Plan], wanted: range, /) -> GroupPlan: ...


def is_joint(filter: Filter) -> TypeGuard[JointFilter]:
    return isinstance(filter, _PlansGroups)


def group_size(filter: JointFilter, length: int) -> int:
    """As large as leaves the last group at least half full."""
    sizes = range(min(filter.group, length), 0, -1)
    return next(size for size in sizes if not 0 < length % size < size / 2)


@dataclass(frozen=True)
class Span:
    """Planes of a series, by their indices along it."""

    #: Those that are read, and those of them that are to be restored.
    read: range
    wanted: range

    @classmethod
    def around(cls, filter: JointFilter, index: int, length: int) -> "Span":
        """For the whole group of the plane at this index."""
        size = group_size(filter, length)
        start = index // size * size
        group = range(start, min(start + size, length))
        return cls.of(filter, group, length)

    @classmethod
    def of(cls, filter: JointFilter, wanted: range, length: int) -> "Span":
        """A plane near an end of the series reaches as much further the other way."""
        first, last = (window_around(i, length, filter.margin) for i in (wanted[0], wanted[-1]))
        return cls(range(first.start, last.stop), wanted)

    @classmethod
    def covering(cls, filter: JointFilter, along: slice, length: int) -> list["Span"]:
        """For each group of a stretch of whole groups."""
        starts = range(along.start, along.stop, group_size(filter, length))
        return [cls.around(filter, start, length) for start in starts]

    def among_read(self, planes: range) -> range:
        return range(planes.start - self.read.start, planes.stop - self.read.start)


def as_slice(planes: range) -> slice:
    return slice(planes.start, planes.stop)


def sides_of(filter: Filter, shape: Sequence[int]) -> tuple[int, ...]:
    """Those of a plane's tiles. A joint filter may work on cells of 2 x 2 pixels."""
    return tile_sides(shape, filter.tile, 16 if is_joint(filter) else 8)


def filter_group(
    filter: JointFilter,
    block: Array,
    plans: Sequence[Plan],
    span: Span,
    region: Region,
    sides: Sequence[int],
    out: Array,
    nodata: float | None,
    progress: Progress,
    stripes: Sequence[Stripes | None],
) -> None:
    """Fill `out` with a region of each wanted plane. The other arguments are of those read."""
    wanted = span.among_read(span.wanted)
    whole = filter.plan_group(plans, wanted) if all(map(is_resolved, plans)) else None
    cores = list(parts(region, sides))
    overlap = np.minimum(
        np.max(np.broadcast_arrays(*(plan.overlap for plan in plans)), 0), filter.overlap
    )

    def tile(core: Region, parallel: Parallel) -> None:
        outer = grown(core, overlap, block.shape[1:])
        pixels = [
            read_tile(plane[outer], nodata, own[outer] if own else None)
            for plane, own in zip(block, stripes, strict=True)
        ]
        planes = [(one.values, one.valid) for one in pixels]
        own_plans = (
            resolved(plan, *plane, lambda _: None)
            for plan, plane in zip(plans, planes, strict=True)
        )
        results = (whole or filter.plan_group(list(own_plans), wanted))(planes, parallel)
        for into, i, result in zip(out, wanted, results, strict=True):
            into[relative(core, region)] = pixels[i].fill(result)[relative(core, outer)]

    # Many tiles share the threads among them. A few take turns, and their planes share the threads.
    if len(cores) >= 2 * THREADS:
        jobs = [
            partial(lambda core, tick: tile(core, partial(_in_turn, tick)), core) for core in cores
        ]
        run_jobs(jobs, len(jobs), progress)
        return

    def report(number: int, part: float) -> None:
        progress((number + part) / len(cores))

    for number, core in enumerate(cores):
        tile(core, partial(_at_once, partial(report, number)))


def _in_turn(
    progress: Progress, jobs: Mapping[Any, Any], first: float, last: float
) -> dict[Any, Any]:
    step = (last - first) / max(len(jobs), 1)
    return {
        key: job(lambda part, i=i: progress(first + (i + part) * step))
        for i, (key, job) in enumerate(jobs.items())
    }


def _at_once(
    progress: Progress, jobs: Mapping[Any, Any], first: float, last: float
) -> dict[Any, Any]:
    return results_of(jobs, lambda part: progress(first + (last - first) * part))
