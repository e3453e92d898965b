"""Filters under which the planes along one axis help each other, in groups of a bounded size.

A group is read with a margin of planes on each side, which help it but are not restored. The groups
follow from the axis's length alone, so chunking does not change the pixels.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeGuard

import numpy as np

from .._threads import THREADS
from .._types import Array, Mask, Parallel, Progress, Region
from .holes import Pixels
from .pool import results_of, run_jobs
from .tiles import Filter, Plan, grown, parts, relative, resolved, tile_sides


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

    def together(
        self,
        planes: Sequence[tuple[Array, Mask | None]],
        plans: Sequence[Plan],
        group: range,
        wanted: range,
        parallel: Parallel,
        /,
    ) -> list[Array]:
        """Filter one tile of the `wanted` planes of a `group`. Both count within `planes`."""


def is_joint(filter: Filter) -> TypeGuard[JointFilter]:
    return getattr(filter, "along", None) is not None


def group_size(filter: JointFilter, length: int) -> int:
    """As large as leaves the last group at least half full."""
    sizes = range(min(filter.group, length), 0, -1)
    return next(size for size in sizes if not 0 < length % size < size / 2)


@dataclass(frozen=True)
class Span:
    """Planes of a series, by their indices along it."""

    #: Those that are read, the group among them, and those of the group that are to be restored.
    read: range
    group: range
    wanted: range

    @classmethod
    def around(cls, filter: JointFilter, index: int, length: int) -> "Span":
        """For the whole group of the plane at this index."""
        size = group_size(filter, length)
        start = index // size * size
        group = range(start, min(start + size, length))
        read = range(max(start - filter.margin, 0), min(group.stop + filter.margin, length))
        return cls(read, group, group)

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
) -> None:
    """Fill `out` with a region of each wanted plane. `block` and `plans` are of those read."""
    group, wanted = span.among_read(span.group), span.among_read(span.wanted)
    cores = list(parts(region, sides))
    overlap = np.minimum(
        np.max(np.broadcast_arrays(*(plan.overlap for plan in plans)), 0), filter.overlap
    )

    def tile(core: Region, parallel: Parallel) -> None:
        outer = grown(core, overlap, block.shape[1:])
        pixels = [Pixels.read(plane[outer], nodata) for plane in block]
        planes = [(one.values, one.valid) for one in pixels]
        own = [
            resolved(plan, *plane, lambda _: None)
            for plan, plane in zip(plans, planes, strict=True)
        ]
        results = filter.together(planes, own, group, wanted, parallel)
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
