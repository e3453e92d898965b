"""Running a filter over the planes of an array in memory."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from .._types import Array, Progress
from ..restore.artefacts.stripes import Stripes
from .destriping import destripes, stripes_of
from .pool import results_of, run_jobs
from .sample import sample_of
from .series import Span, as_slice, filter_group, is_joint, sides_of
from .tiles import CrossChecking, Filter, Plan, Tile, cut, everything, make_plan


def witness_of(
    index: tuple[int, ...], stack: tuple[int, ...], has_channels: bool
) -> tuple[int, ...] | None:
    """For the middle plane of each channel, the plane before it. Others are not cross-checked."""
    counted = stack[has_channels:]
    if index[has_channels:] != tuple(size // 2 for size in counted) or max(counted, default=1) < 2:
        return None
    axis = max(axis for axis, size in enumerate(stack) if size > 1)
    return (*index[:axis], index[axis] - 1, *index[axis + 1 :])


def filter_planes(
    planes: Array,
    out: Array,
    filter: Filter,
    nodata: float | None,
    progress: Progress | None,
    has_channels: bool = False,
) -> None:
    """Fill `out`. If the array `has_channels`, they lie along its first axis."""
    stack, shape = planes.shape[: -len(filter.tile)], planes.shape[-len(filter.tile) :]
    region, sides = everything(shape), sides_of(filter, shape)
    done, cross_check = 0.0, filter.cross_check if isinstance(filter, CrossChecking) else None

    def report(fraction: float) -> None:
        nonlocal done
        done = fraction
        if progress:
            progress(fraction)

    def plan_of(index: tuple[int, ...], tick: Progress) -> Plan:
        sample = sample_of(planes[index], nodata)
        plan = make_plan(filter, sample, index, shape, tick)
        if cross_check and (neighbour := witness_of(index, stack, has_channels)):
            cross_check(plan, index, (sample, sample_of(planes[neighbour], nodata)))
        return plan

    def stripes_at(index: tuple[int, ...], tick: Progress) -> Stripes | None:
        return stripes_of(planes[index], nodata, tick) if destripes(filter, index) else None

    def tiles() -> Iterator[Tile]:
        for index in np.ndindex(stack):
            plan = plan_of(index, lambda _: report(done))
            stripes = stripes_at(index, lambda _: report(done))
            yield from cut(
                planes[index], region, sides, out[index], plan, filter.overlap, nodata, stripes
            )

    if not is_joint(filter):
        per_plane = math.prod(-(-size // side) for size, side in zip(shape, sides, strict=True))
        run_jobs(tiles(), math.prod(stack) * per_plane, report)
        return
    along, length = filter.along, stack[filter.along]
    spans, others = Span.covering(filter, slice(0, length), length), np.delete(stack, along)
    plans: dict[tuple[int, ...], tuple[Plan, Stripes | None]] = {}

    def survey(index: tuple[int, ...], tick: Progress) -> tuple[Plan, Stripes | None]:
        return plan_of(index, tick), stripes_at(index, tick)

    def run_group(number: int, series: tuple[int, ...], span: Span) -> None:
        def at(planes: Any) -> Any:
            return (*series[:along], planes, *series[along:])

        def tick(part: float) -> None:
            report((number + part) / (math.prod(others) * len(spans)))

        # Only the plans that this group shares with the last are kept.
        indices = [at(i) for i in span.read]
        for index in plans.keys() - indices:
            del plans[index]
        missing = {index: partial(survey, index) for index in indices if index not in plans}
        plans.update(results_of(missing, lambda _: report(done)))
        block, into = planes[at(as_slice(span.read))], out[at(as_slice(span.wanted))]
        own, stripes = zip(*(plans[index] for index in indices), strict=True)
        filter_group(filter, block, own, span, region, sides, into, nodata, tick, stripes)

    for number, (series, span) in enumerate(product(np.ndindex(*others), spans)):
        run_group(number, series, span)
