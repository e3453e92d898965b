"""Filtering a part of one plane as it would come out of a run on all of it."""

from typing import Any

import numpy as np

from .._types import Array, Progress, Region
from .destriping import destripes, stripes_of
from .pool import run_jobs
from .sample import sample_of
from .series import JointFilter, Span, as_slice, filter_group, sides_of
from .tiles import Filter, cut, everything, grown, make_plan, placed, relative, shape_of, tile_sides

# A plane of up to this many pixels costs no more to solve than a trial run on its sample.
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
    """`plane` is a NumPy or dask array, of which only the region and its overlap are read.

    So stripes are measured there too, and not on the whole plane.
    """
    whole = plane.size <= _SMALL and bool(np.less_equal(plane.shape, filter.tile).all())
    plan = filter.plan(sample, (), whole, progress)
    solved = everything(plane.shape) if whole else region
    outer = grown(solved, np.minimum(plan.overlap, filter.overlap), plane.shape)
    tile = filter.tile if whole else (min(filter.tile[0], _ROWS), *filter.tile[1:])
    out = np.empty(shape_of(solved), np.float32)
    block, sides = np.asanyarray(plane[outer]), tile_sides(out.shape, tile)
    stripes = stripes_of(block, nodata, progress) if destripes(filter, ()) else None
    plan = placed(plan, outer)
    tiles = cut(block, relative(solved, outer), sides, out, plan, filter, nodata, stripes)
    run_jobs(tiles, len(tiles), progress)
    return out[region] if whole else out


def filter_region_of_group(
    planes: Any,
    index: tuple[int, ...],
    region: Region,
    filter: JointFilter,
    nodata: float | None,
    progress: Progress,
) -> Array:
    """As `filter_region`, for the plane at this index of a stack, helped by its neighbours."""
    along, shape = filter.along, planes.shape[len(index) :]
    at = index[along]
    span = Span.of(filter, range(at, at + 1), planes.shape[along])
    indices = [(*index[:along], i, *index[along + 1 :]) for i in span.read]
    plans = [
        make_plan(filter, sample_of(planes[i], nodata), i, shape, lambda _: progress(0.0))
        for i in indices
    ]
    aligned = (*region[:-2], *(slice(s.start // 16 * 16, s.stop) for s in region[-2:]))
    outer, out = grown(aligned, filter.overlap, shape), np.empty((1, *shape_of(aligned)), "f4")
    block = np.asanyarray(planes[*index[:along], as_slice(span.read), *index[along + 1 :], *outer])
    inner, sides = relative(aligned, outer), sides_of(filter, out.shape[1:])
    stripes = [
        stripes_of(plane, nodata, lambda _: progress(0.0)) if destripes(filter, i) else None
        for i, plane in zip(indices, block, strict=True)
    ]
    filter_group(filter, block, plans, span, inner, sides, out, nodata, progress, stripes)
    return np.asarray(out[0][relative(region, aligned)])
