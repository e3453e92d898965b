"""Filtering a part of one plane as it would come out of a run on all of it."""

from typing import Any

import numpy as np

from .._types import Array, Progress, Region
from .pool import run_jobs
from .tiles import Filter, cut, everything, grown, relative, shape_of, tile_sides

# A plane of up to this many pixels costs no more to solve than a rehearsal on its sample.
_SMALL = 600 * 600
_ROWS = 256


def filter_region(
    plane: Any,
    region: Region,
    filter: Filter,
    sample: Array,
    nodata: float | None,
    progress: Progress,
) -> Array:
    """`plane` is a NumPy or dask array, of which only the region and its overlap are read."""
    whole = plane.size <= _SMALL and bool(np.less_equal(plane.shape, filter.tile).all())
    plan = filter.plan(sample, (), whole, progress)
    solved = everything(plane.shape) if whole else region
    outer = grown(solved, np.minimum(plan.overlap, filter.overlap), plane.shape)
    tile = filter.tile if whole else (min(filter.tile[0], _ROWS), *filter.tile[1:])
    out = np.empty(shape_of(solved), np.float32)
    block, sides = np.asanyarray(plane[outer]), tile_sides(out.shape, tile)
    tiles = cut(block, relative(solved, outer), sides, out, plan, filter.overlap, nodata)
    run_jobs(tiles, len(tiles), progress)
    return out[region] if whole else out
