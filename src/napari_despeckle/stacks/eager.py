"""Running a filter over the planes of an array in memory."""

import math
from collections.abc import Iterator

import numpy as np

from .._types import Array, Progress
from .pool import run_jobs
from .sample import sample_of
from .tiles import Filter, Tile, cut, edges, make_plan


def filter_planes(
    planes: Array, out: Array, filter: Filter, nodata: float | None, progress: Progress | None
) -> None:
    shape = planes.shape[-2:]
    grid = [edges(size, most) for size, most in zip(shape, filter.tile, strict=True)]

    done = 0.0

    def report(fraction: float) -> None:
        nonlocal done
        done = fraction
        if progress:
            progress(fraction)

    def tiles() -> Iterator[Tile]:
        for index in np.ndindex(planes.shape[:-2]):
            plan = make_plan(
                filter, sample_of(planes[index], nodata), index, shape, lambda _: report(done)
            )
            yield from cut(planes[index], grid, out[index], plan, filter.overlap, nodata)

    count = math.prod(planes.shape[:-2]) * (len(grid[0]) - 1) * (len(grid[1]) - 1)
    run_jobs(tiles(), count, report)
