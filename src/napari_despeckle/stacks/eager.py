"""Running a filter over the planes of an array in memory."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from .._threads import THREADS
from .._types import Array, Job, Progress
from ..restore.artefacts.stripes import Stripes
from .crew import CREW, is_worth_sending
from .destriping import destripes, stripes_of
from .pool import results_of, run_jobs
from .sample import sample_of
from .series import JointFilter, Span, as_slice, filter_group, is_joint, sides_of
from .tiles import CrossChecking, Filter, Plan, count_of, cut, everything, make_plan


def witness_of(
    index: tuple[int, ...], stack: tuple[int, ...], has_channels: bool
) -> tuple[int, ...] | None:
    """For the middle plane of each channel, the plane before it. Others are not cross-checked."""
    counted = stack[has_channels:]
    if index[has_channels:] != tuple(size // 2 for size in counted) or max(counted, default=1) < 2:
        return None
    axis = max(axis for axis, size in enumerate(stack) if size > 1)
    return (*index[:axis], index[axis] - 1, *index[axis + 1 :])


@dataclass(frozen=True)
class _Plane:
    """One plane of a run, with all that it takes to filter it."""

    pixels: Array
    index: tuple[int, ...]
    filter: Filter
    nodata: float | None
    #: The pixels of the plane against which its plan is cross-checked, if it is.
    witness: Array | None

    def planned(self, tick: Progress) -> tuple[Plan, Stripes | None]:
        filter, sample = self.filter, sample_of(self.pixels, self.nodata)
        plan = make_plan(filter, sample, self.index, self.pixels.shape, tick)
        if self.witness is not None and isinstance(filter, CrossChecking):
            filter.cross_check(plan, self.index, (sample, sample_of(self.witness, self.nodata)))
        has_stripes = destripes(filter, self.index)
        return plan, stripes_of(self.pixels, self.nodata, tick) if has_stripes else None

    def tiles(self, out: Array, tick: Progress, among: int = 1) -> list[Job]:
        (plan, stripes), shape = self.planned(tick), self.pixels.shape
        region, sides = everything(shape), sides_of(self.filter, shape)
        return cut(self.pixels, region, sides, out, plan, self.filter, self.nodata, stripes, among)

    def __call__(self, tick: Progress) -> Array:
        """The whole result, on the calling thread."""
        out = np.empty(self.pixels.shape, np.float32)
        for tile in self.tiles(out, tick):
            tile(lambda _: tick(0.0))
        return out


_PlaneAt = Callable[[tuple[int, ...]], _Plane]


class _Report:
    """Passes progress on, and can repeat the last that it passed, which lets the caller cancel."""

    def __init__(self, progress: Progress | None) -> None:
        self.done, self._progress = 0.0, progress

    def __call__(self, fraction: float) -> None:
        self.done = fraction
        if self._progress:
            self._progress(fraction)

    def again(self, _: float) -> None:
        self(self.done)


def filter_planes(
    planes: Array,
    out: Array,
    filter: Filter,
    nodata: float | None,
    progress: Progress | None,
    has_channels: bool = False,
) -> None:
    """Fill `out`. If the array `has_channels`, they lie along its first axis."""
    stack = planes.shape[: -len(filter.tile)]

    def plane_at(index: tuple[int, ...]) -> _Plane:
        neighbour = witness_of(index, stack, has_channels)
        witness = planes[neighbour] if neighbour else None
        return _Plane(planes[index], index, filter, nodata, witness)

    if is_joint(filter):
        _in_groups(planes, plane_at, out, filter, nodata, _Report(progress))
    else:
        _one_by_one(plane_at, out, filter, _Report(progress))


def _one_by_one(plane_at: _PlaneAt, out: Array, filter: Filter, report: _Report) -> None:
    """Planes are planned here while the pool works on their tiles, until the crew takes over."""
    stack, shape = out.shape[: -len(filter.tile)], out.shape[-len(filter.tile) :]
    sides, indices = sides_of(filter, shape), np.ndindex(stack)
    count = left = math.prod(stack)
    all_tiles = count * count_of(shape, sides)
    may_go_whole = is_worth_sending(filter, math.prod(shape), all_tiles)

    def tiles() -> Iterator[Job]:
        nonlocal left
        while left and not (may_go_whole and CREW.ready and left >= THREADS):
            index, left = next(indices), left - 1
            yield from plane_at(index).tiles(out[index], report.again, all_tiles)

    def send(index: tuple[int, ...], tick: Progress) -> None:
        out[index] = CREW.do(plane_at(index), tick)

    run_jobs(tiles(), all_tiles, report)
    if left:
        jobs = (partial(send, index) for index in indices)
        run_jobs(jobs, left, lambda part: report((count - left + part * left) / count))


def _in_groups(
    planes: Array,
    plane_at: _PlaneAt,
    out: Array,
    filter: JointFilter,
    nodata: float | None,
    report: _Report,
) -> None:
    stack, shape = planes.shape[: -len(filter.tile)], planes.shape[-len(filter.tile) :]
    region, sides = everything(shape), sides_of(filter, shape)
    along, length = filter.along, stack[filter.along]
    spans, others = Span.covering(filter, slice(0, length), length), np.delete(stack, along)
    plans: dict[tuple[int, ...], tuple[Plan, Stripes | None]] = {}

    def run_group(number: int, series: tuple[int, ...], span: Span) -> None:
        def at(planes: Any) -> Any:
            return (*series[:along], planes, *series[along:])

        def tick(part: float) -> None:
            report((number + part) / (math.prod(others) * len(spans)))

        # Only the plans that this group shares with the last are kept.
        indices = [at(i) for i in span.read]
        for index in plans.keys() - indices:
            del plans[index]
        missing = {index: plane_at(index).planned for index in indices if index not in plans}
        plans.update(results_of(missing, report.again))
        block, into = planes[at(as_slice(span.read))], out[at(as_slice(span.wanted))]
        own, stripes = zip(*(plans[index] for index in indices), strict=True)
        filter_group(filter, block, own, span, region, sides, into, nodata, tick, stripes)

    for number, (series, span) in enumerate(product(np.ndindex(*others), spans)):
        run_group(number, series, span)
