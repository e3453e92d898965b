"""Running a filter over the planes of an array in memory."""

import math
from collections.abc import Iterator

import numpy as np

from .._types import Array, Progress
from .pool import run_jobs
from .sample import sample_of
from .tiles import Filter, Tile, cut, everything, make_plan, tile_sides


def filter_planes(
    planes: Array, out: Array, filter: Filter, nodata: float | None, progress: Progress | None
) -> None:
    stack, shape = planes.shape[: -len(filter.tile)], planes.shape[-len(filter.tile) :]
    region, sides = everything(shape), tile_sides(shape, filter.tile)
    done = 0.0

    def report(fraction: float) -> None:
        nonlocal done
        done = fraction
        if progress:
            progress(fraction)

    def tiles() -> Iterator[Tile]:
        for index in np.ndindex(stack):
            plan = make_plan(
                filter, sample_of(planes[index], nodata), index, shape, lambda _: report(done)
            )
            yield from cut(planes[index], region, sides, out[index], plan, filter.overlap, nodata)

    per_plane = math.prod(-(-size // side) for size, side in zip(shape, sides, strict=True))
    run_jobs(tiles(), math.prod(stack) * per_plane, report)
