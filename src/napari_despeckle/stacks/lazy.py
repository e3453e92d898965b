"""The dask graph of a filter: one task per plane, or per block of tiles of a large plane.

The graph can be built for any box of blocks, at a cost that depends on the box alone. That is what
lets a run of any size go through in bounded memory.
"""

import sys
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import dask.array as da
import numpy as np

from .._types import Array, Progress, Region
from .pool import run_jobs
from .sample import Sampler, joined, sample_of
from .series import filter_group, group_size, is_joint, sides_of
from .tiles import (
    Filter,
    Plan,
    cut,
    even_side,
    everything,
    grown,
    make_plan,
    parts,
    relative,
    shape_of,
)

_LARGEST_BLOCKS = {2: (1200, 1200), 3: (1, 256, 256)}


@dataclass(frozen=True)
class _Tasks:
    """The work on the blocks of a `box` of the result. It holds no pixels, so it travels well."""

    filter: Filter
    shape: tuple[int, ...]
    sides: tuple[int, ...]
    box: Region
    nodata: float | None
    tick: Progress | None

    def plan(self, taken: Array, block_id: tuple[int, ...]) -> Array:
        sample = Sampler(self.shape).windows(self._plane(taken), self.nodata)
        boxed = np.empty((1,) * taken.ndim, object)
        boxed.flat[0] = self._plan(sample, block_id)
        return boxed

    def block(self, block: Array, boxed: Array, block_id: tuple[int, ...]) -> Array:
        return self._run(block, list(boxed.flat), block_id)

    def plane(self, block: Array, block_id: tuple[int, ...]) -> Array:
        sample = sample_of(self._plane(block), self.nodata)
        return self._run(block, [self._plan(sample, block_id)], block_id)

    def _plane(self, block: Array) -> Array:
        return block.reshape(block.shape[-len(self.shape) :])

    def _region(self, block_id: tuple[int, ...]) -> Region:
        along = zip(self.box, self.sides, block_id, strict=True)
        return tuple(
            slice(s.start + i * n, min(s.start + (i + 1) * n, s.stop)) for s, n, i in along
        )

    def _plan(self, sample: Array, block_id: tuple[int, ...]) -> Plan:
        index = tuple(s.start for s in self._region(block_id)[: -len(self.shape)])
        return make_plan(self.filter, sample, index, self.shape, self.tick or (lambda _: None))

    def _run(self, block: Array, plans: list[Plan], block_id: tuple[int, ...]) -> Array:
        """A block holds one plane, or one group of a joint filter."""
        ndim, filter = len(self.shape), self.filter
        region, planes = self._region(block_id)[-ndim:], block.reshape(-1, *block.shape[-ndim:])
        core, sides = (
            relative(region, grown(region, filter.overlap, self.shape)),
            sides_of(filter, self.shape),
        )
        out = np.empty((len(planes), *shape_of(core)), np.float32)
        if is_joint(filter):
            filter_group(
                filter, planes, plans, core, sides, out, self.nodata, self.tick or (lambda _: None)
            )
        else:
            tiles = cut(planes[0], core, sides, out[0], plans[0], filter.overlap, self.nodata)
            run_jobs(tiles, len(tiles), self.tick)
        if isinstance(block, np.ma.MaskedArray):
            out = np.ma.MaskedArray(out, np.ma.getmaskarray(planes)[:, *core].copy())
        return out.reshape(block.shape[:-ndim] + out.shape[1:])


@dataclass(frozen=True)
class Blocks:
    """The result of a filter on a dask array of planes, as a regular grid of blocks."""

    planes: Any
    filter: Filter
    nodata: float | None
    #: Whether the rows and columns of a plane stay in one block, however many they are.
    undivided: bool = False

    @property
    def ndim(self) -> int:
        """The number of spatial axes."""
        return len(self.filter.tile)

    @cached_property
    def sides(self) -> tuple[int, ...]:
        shape = self.planes.shape[-self.ndim :]
        largest = (
            (sys.maxsize,) * 2 if self.undivided and self.ndim == 2 else _LARGEST_BLOCKS[self.ndim]
        )
        sides = [
            min(side * even_side(-(-size // side), max(most // tile, 1), step=1), size)
            for size, side, tile, most in zip(
                shape, sides_of(self.filter, shape), self.filter.tile, largest, strict=True
            )
        ]
        counts = [1] * (self.planes.ndim - self.ndim)
        if is_joint(self.filter):
            counts[self.filter.along] = group_size(
                self.filter, self.planes.shape[self.filter.along]
            )
        return (*counts, *sides)

    @cached_property
    def meta(self) -> Array:
        meta = np.empty((0,) * self.planes.ndim, np.float32)
        return np.ma.MaskedArray(meta) if np.ma.isMaskedArray(self.planes._meta) else meta

    def needs_more_than(self, box: Region) -> bool:
        """Whether the plans of a box depend on pixels outside it."""
        return bool(shape_of(box)[-self.ndim :] != self.planes.shape[-self.ndim :])

    def plans(self, box: Region, tick: Progress | None = None) -> Any:
        """A dask array of the plans of the planes that a box cuts through."""
        taken = Sampler(self.planes.shape[-self.ndim :]).take(self._singly(box))
        chunks = (*taken.chunks[: -self.ndim], *[1] * self.ndim)
        taken = _rechunked(taken, (*chunks[: -self.ndim], *[-1] * self.ndim))
        meta = np.empty(self.meta.shape, object)
        tasks = replace(self._tasks(box, tick), sides=(1,) * len(box))
        return da.map_blocks(tasks.plan, taken, chunks=chunks, meta=meta)

    def graph(
        self, box: Region | None = None, plans: Array | None = None, tick: Progress | None = None
    ) -> Any:
        """A dask array of a box of whole blocks. `plans` spares it the work of `self.plans`."""
        box, ndim = box or everything(self.planes.shape), self.ndim
        shape, tasks = self.planes.shape[-ndim:], self._tasks(box, tick)
        overlaps = np.broadcast_to(self.filter.overlap, ndim).tolist()
        outer = [
            [grown(block, overlap, [size])[0] for block in parts((along,), [side])]
            for along, side, overlap, size in zip(
                box[-ndim:], self.sides[-ndim:], overlaps, shape, strict=True
            )
        ]
        padded = joined(self._singly(box), outer)
        padded = _rechunked(padded, (*self.sides[:-ndim], *(shape_of((*o,)) for o in outer)))
        chunks = da.core.normalize_chunks(self.sides, shape_of(box))
        options = {"chunks": chunks, "meta": self.meta, "token": "despeckle"}
        if self.sides[-ndim:] == shape and not is_joint(self.filter):
            return da.map_blocks(tasks.plane, padded, **options)
        boxed = self.plans(box, tick) if plans is None else da.from_array(plans, 1, name=False)
        return da.map_blocks(
            tasks.block, padded, _rechunked(boxed, (*self.sides[:-ndim], *[1] * ndim)), **options
        )

    def _singly(self, box: Region) -> Any:
        planes = self.planes[box[: -self.ndim]]
        return _rechunked(planes, (*[1] * (planes.ndim - self.ndim), *planes.chunks[-self.ndim :]))

    def _tasks(self, box: Region, tick: Progress | None) -> _Tasks:
        shape = self.planes.shape[-self.ndim :]
        return _Tasks(self.filter, shape, self.sides, box, self.nodata, tick)


def _rechunked(array: Any, chunks: tuple[Any, ...]) -> Any:
    """In one step of plain tasks: a staged or shuffled one makes a block depend on far others."""
    return da.rechunk(array, chunks, threshold=sys.maxsize, method="tasks")
