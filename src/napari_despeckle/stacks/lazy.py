"""The dask graph of a filter: one task per plane, or per block of tiles of a large plane."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import dask.array as da
import numpy as np

from .._types import Array
from .pool import run_jobs
from .sample import Sampler, sample_of
from .tiles import Filter, Plan, cut, edges, make_plan

_BLOCK_SIDE = 1200


@dataclass(frozen=True)
class _Tasks:
    filter: Filter
    shape: tuple[int, ...]
    #: Per axis and block, the boundaries of the block's tiles.
    blocks: list[list[list[int]]]
    nodata: float | None

    def plan(self, taken: Array, block_id: tuple[int, ...]) -> Array:
        sample = Sampler(self.shape).windows(_plane(taken), self.nodata)
        boxed = np.empty((1,) * taken.ndim, object)
        boxed.flat[0] = make_plan(self.filter, sample, block_id[:-2], self.shape)
        return boxed

    def block(self, block: Array, boxed: Array, block_id: tuple[int, ...]) -> Array:
        return self._run(block, boxed.flat[0], block_id)

    def plane(self, block: Array, block_id: tuple[int, ...]) -> Array:
        sample = sample_of(_plane(block), self.nodata)
        return self._run(block, make_plan(self.filter, sample, block_id[:-2], self.shape), block_id)

    def _run(self, block: Array, plan: Plan, block_id: tuple[int, ...]) -> Array:
        grid = []
        for along, i in zip(self.blocks, block_id[-2:], strict=True):
            origin = along[i][0] - self.filter.overlap if i else 0
            grid.append([edge - origin for edge in along[i]])
        out = np.empty([line[-1] - line[0] for line in grid], np.float32)
        tiles = list(cut(_plane(block), grid, out, plan, self.filter.overlap, self.nodata))
        run_jobs(tiles, len(tiles))
        if isinstance(block, np.ma.MaskedArray):
            core = tuple(slice(line[0], line[-1]) for line in grid)
            out = np.ma.MaskedArray(out, np.ma.getmaskarray(_plane(block))[core].copy())
        return out.reshape(block.shape[:-2] + out.shape)


def _plane(block: Array) -> Array:
    return block.reshape(block.shape[-2:])


def _blocks(size: int, tile: int) -> list[list[int]]:
    boundaries = edges(size, tile)
    groups = edges(len(boundaries) - 1, max(_BLOCK_SIDE // tile, 1), step=1)
    return [boundaries[a : b + 1] for a, b in pairwise(groups)]


def filter_planes(planes: Any, filter: Filter, nodata: float | None) -> Any:
    shape = planes.shape[-2:]
    blocks = [_blocks(size, tile) for size, tile in zip(shape, filter.tile, strict=True)]
    tasks = _Tasks(filter, shape, blocks, nodata)
    singly = tuple((1,) * size for size in planes.shape[:-2])
    chunks = (*singly, *(tuple(b[-1] - b[0] for b in along) for along in blocks))
    meta = np.empty((0,) * planes.ndim, np.float32)
    if isinstance(planes._meta, np.ma.MaskedArray):
        meta = np.ma.MaskedArray(meta)
    if all(len(along) == 1 for along in blocks):
        return da.map_blocks(tasks.plane, planes.rechunk(chunks), meta=meta, token="despeckle")

    planes = planes.rechunk((*singly, *planes.chunks[-2:]))
    taken = Sampler(shape).take(planes).rechunk((*singly, -1, -1))
    plans = da.map_blocks(tasks.plan, taken, chunks=(*singly, 1, 1), meta=meta.astype(object))
    depth = {planes.ndim - 2 + i: filter.overlap * (len(blocks[i]) > 1) for i in range(2)}
    padded = da.overlap.overlap(planes.rechunk(chunks), depth, "none", allow_rechunk=False)
    return da.map_blocks(tasks.block, padded, plans, chunks=chunks, meta=meta, token="despeckle")
