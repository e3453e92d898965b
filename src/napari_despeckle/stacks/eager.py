"""Running a filter over the planes of an array in memory."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np

from .._types import Array, Progress, Region
from .pool import results_of, run_jobs
from .sample import sample_of
from .series import filter_group, group_size, is_joint, sides_of
from .tiles import Filter, Plan, Tile, cut, everything, make_plan, parts


def filter_planes(
    planes: Array, out: Array, filter: Filter, nodata: float | None, progress: Progress | None
) -> None:
    stack, shape = planes.shape[: -len(filter.tile)], planes.shape[-len(filter.tile) :]
    region, sides = everything(shape), sides_of(filter, shape)
    done = 0.0

    def report(fraction: float) -> None:
        nonlocal done
        done = fraction
        if progress:
            progress(fraction)

    def plan_of(index: tuple[int, ...], tick: Progress) -> Plan:
        return make_plan(filter, sample_of(planes[index], nodata), index, shape, tick)

    def tiles() -> Iterator[Tile]:
        for index in np.ndindex(stack):
            plan = plan_of(index, lambda _: report(done))
            yield from cut(planes[index], region, sides, out[index], plan, filter.overlap, nodata)

    if not is_joint(filter):
        per_plane = math.prod(-(-size // side) for size, side in zip(shape, sides, strict=True))
        run_jobs(tiles(), math.prod(stack) * per_plane, report)
        return
    counts = [
        group_size(filter, size) if axis == filter.along else 1 for axis, size in enumerate(stack)
    ]
    groups = list(parts(everything(stack), counts))

    def run_group(number: int, box: Region) -> None:
        """In a function of its own, so that its plans are gone before the next are made."""
        indices = product(*(range(s.start, s.stop) for s in box))
        plans = results_of(
            {index: partial(plan_of, index) for index in indices}, lambda _: report(done)
        )
        group = tuple(s if axis == filter.along else s.start for axis, s in enumerate(box))

        def tick(part: float) -> None:
            report((number + part) / len(groups))

        filter_group(
            filter, planes[group], [*plans.values()], region, sides, out[group], nodata, tick
        )

    for number, box in enumerate(groups):
        run_group(number, box)
