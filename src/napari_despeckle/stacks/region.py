"""Filtering a part of one plane as it would come out of a run on all of it."""

from typing import Any

import numpy as np

from .._types import Array, Progress
from .pool import run_jobs
from .tiles import Filter, cut, edges

# A plane of up to this many pixels costs no more to solve than a rehearsal on its sample.
_SMALL = 600 * 600
_ROWS = 256


def filter_region(
    plane: Any, region: tuple[slice, ...], filter: Filter, sample: Array, progress: Progress
) -> Array:
    """`plane` is a NumPy or dask array, of which only the region and its overlap are read."""
    whole = plane.size <= _SMALL and bool(np.less_equal(plane.shape, filter.tile).all())
    plan = filter.plan(sample, (), whole, progress)
    overlap = min(plan.overlap, filter.overlap)
    solved = tuple(slice(0, size) for size in plane.shape) if whole else region
    outer = tuple(slice(max(s.start - overlap, 0), s.stop + overlap) for s in solved)
    tile = filter.tile if whole else (_ROWS, filter.tile[1])
    grid = [
        [s.start - o.start + edge for edge in edges(s.stop - s.start, most)]
        for s, o, most in zip(solved, outer, tile, strict=True)
    ]
    out = np.empty([s.stop - s.start for s in solved], np.float32)
    tiles = list(cut(np.asanyarray(plane[outer]), grid, out, plan, overlap, None))
    run_jobs(tiles, len(tiles), progress)
    return out[region] if whole else out
