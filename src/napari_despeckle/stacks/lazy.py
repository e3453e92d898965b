"""The dask graph of a filter: one task per plane, or per block of tiles of a large plane.

The graph can be built for any box of blocks, at a cost that depends on the box alone. That is what
lets a run of any size go through in bounded memory.
"""

import math
import sys
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import product
from typing import Any

import dask.array as da
import numpy as np

from .._types import Array, Progress, Region
from ..restore.artefacts.stripes import Stripes
from .colour_overlay import like_original
from .crew import done_anywhere
from .destriping import Destriping, destripes, stripes_in, stripes_of, strips_of
from .pool import run_jobs
from .sample import Sampler, joined, sample_of
from .series import JointFilter, Span, as_slice, filter_group, group_size, is_joint, sides_of
from .tiles import (
    Filter,
    Plan,
    count_of,
    cut,
    even_side,
    everything,
    grown,
    make_plan,
    parts,
    placed,
    relative,
    shape_of,
)

_LARGEST_BLOCKS = {2: (1200, 1200), 3: (1, 256, 256)}


@dataclass(frozen=True)
class Planned:
    """What a block needs to know of its whole plane."""

    plan: Plan
    #: If they are to go. In a volume, only those of the slices that the block reads.
    stripes: Stripes | None = None


def _boxed(thing: object, ndim: int) -> Array:
    """As the one element of a block."""
    boxed = np.empty((1,) * ndim, object)
    boxed.flat[0] = thing
    return boxed


@dataclass(frozen=True)
class _Tasks:
    """The work on the blocks of a `box` of the result. It holds no pixels, so it travels well."""

    filter: Filter
    #: The numbers of planes, and the shape of one.
    counts: tuple[int, ...]
    shape: tuple[int, ...]
    sides: tuple[int, ...]
    box: Region
    nodata: float | None
    #: It is told how much of the box is done.
    tick: Progress | None
    #: How much is done of each block that has begun.
    _shares: dict[tuple[int, ...], float] = field(default_factory=dict, compare=False)

    def plan(self, taken: Array, block_id: tuple[int, ...]) -> Array:
        sample = Sampler(self.shape).windows(self._plane(taken), self.nodata)
        return _boxed(Planned(self._plan(sample, block_id)), taken.ndim)

    def stripes(self, all_rows: Array, all_columns: Array) -> Array:
        """Of one plane or slice."""
        strips = all_rows.reshape(all_rows.shape[-2:]), all_columns.reshape(all_columns.shape[-2:])
        return _boxed(stripes_in(strips, self.nodata), all_rows.ndim)

    def with_stripes(self, planned: Array, stripes: Array, block_id: tuple[int, ...]) -> Array:
        """`stripes` are the plane's, or those of the slices that this block reads."""
        if not destripes(self.filter, self._index(block_id)):
            return planned
        own = stripes.item() if len(self.shape) == 2 else Stripes.stacked(list(stripes.flat))
        return _boxed(replace(planned.item(), stripes=own), planned.ndim)

    def block(self, block: Array, boxed: Array, block_id: tuple[int, ...]) -> Array:
        return self._run(block, list(boxed.flat), block_id)

    def plane(self, block: Array, block_id: tuple[int, ...]) -> Array:
        plane, stripes = self._plane(block), None
        if destripes(self.filter, self._index(block_id)):
            stripes = stripes_of(plane, self.nodata, self._check)
        planned = Planned(self._plan(sample_of(plane, self.nodata), block_id), stripes)
        return self._run(block, [planned], block_id)

    @property
    def _tile_sides(self) -> tuple[int, ...]:
        return sides_of(self.filter, self.shape)

    @property
    def _all_tiles(self) -> int:
        """Those of the whole result, and not only of the box."""
        return math.prod(self.counts) * count_of(self.shape, self._tile_sides)

    def _report(self, block_id: tuple[int, ...], fraction: float) -> None:
        if self.tick:
            self._shares[block_id] = fraction
            self._check(fraction)

    def _check(self, _: float) -> None:
        """Adds no progress, but lets the caller cancel."""
        if self.tick:
            self.tick(sum(self._shares.copy().values()) / count_of(shape_of(self.box), self.sides))

    def _plane(self, block: Array) -> Array:
        return block.reshape(block.shape[-len(self.shape) :])

    def _region(self, block_id: tuple[int, ...]) -> Region:
        along = zip(self.box, self.sides, block_id, strict=True)
        return tuple(
            slice(s.start + i * n, min(s.start + (i + 1) * n, s.stop)) for s, n, i in along
        )

    def _index(self, block_id: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(s.start for s in self._region(block_id)[: -len(self.shape)])

    def _plan(self, sample: Array, block_id: tuple[int, ...]) -> Plan:
        work = partial(make_plan, self.filter, sample, self._index(block_id), self.shape)
        pixels = math.prod(self._tile_sides)
        plan: Plan = done_anywhere(work, self.filter, pixels, self._all_tiles, self._check)
        return plan

    def _run(self, block: Array, planned: list[Planned], block_id: tuple[int, ...]) -> Array:
        """A block holds one plane, or one group of a joint filter with its margins."""
        ndim, filter, box = len(self.shape), self.filter, self._region(block_id)
        region, planes = box[-ndim:], block.reshape(-1, *block.shape[-ndim:])
        outer = grown(region, filter.overlap, self.shape)
        core, sides = relative(region, outer), self._tile_sides
        in_plane = (*[slice(None)] * (ndim - 2), *outer[-2:])
        plans = [one.plan for one in planned]
        stripes = [one.stripes[in_plane] if one.stripes else None for one in planned]
        out = np.empty(shape_of(box), np.float32).reshape(-1, *shape_of(core))
        tick = partial(self._report, block_id)
        if is_joint(filter):
            span = Span.around(filter, box[filter.along].start, self.counts[filter.along])
            filter_group(filter, planes, plans, span, core, sides, out, self.nodata, tick, stripes)
            planes = planes[as_slice(span.among_read(span.wanted))]
        else:
            plan, nodata, among = placed(plans[0], outer), self.nodata, self._all_tiles
            tiles = cut(planes[0], core, sides, out[0], plan, filter, nodata, stripes[0], among)
            run_jobs(tiles, len(tiles), tick)
        if isinstance(block, np.ma.MaskedArray):
            out = np.ma.MaskedArray(out, np.ma.getmaskarray(planes)[:, *core].copy())
        return out.reshape(shape_of(box))


@dataclass(frozen=True)
class Blocks:
    """The result of a filter on a dask array of planes, as a regular grid of blocks."""

    planes: Any
    filter: Filter
    nodata: float | None
    #: Whether the rows and columns of a plane stay in one block, however many they are.
    undivided: bool = False
    #: The planes as they came, if these have another mask or no tint. The result is like those.
    original: Any = None

    @property
    def ndim(self) -> int:
        """The number of spatial axes."""
        return len(self.filter.tile)

    @cached_property
    def sides(self) -> tuple[int, ...]:
        shape = self.planes.shape[-self.ndim :]
        # A joint filter's block holds many planes, and so only one tile of each.
        largest = self.filter.tile if is_joint(self.filter) else _LARGEST_BLOCKS[self.ndim]
        if self.undivided and self.ndim == 2:
            largest = (sys.maxsize,) * 2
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
        source = self.planes if self.original is None else self.original
        return np.ma.MaskedArray(meta) if np.ma.isMaskedArray(source._meta) else meta

    def needs_more_than(self, box: Region) -> bool:
        """Whether the plans of a box depend on pixels outside it."""
        return bool(shape_of(box)[-self.ndim :] != self.planes.shape[-self.ndim :])

    def plans(self, box: Region, tick: Progress | None = None) -> Any:
        """A dask array of the plans of the planes that a box cuts through, and of its margins."""
        box = self._with_margins(box)
        taken = Sampler(self.planes.shape[-self.ndim :]).take(self._singly(box))
        chunks = (*taken.chunks[: -self.ndim], *[1] * self.ndim)
        taken = _rechunked(taken, (*chunks[: -self.ndim], *[-1] * self.ndim))
        meta = np.empty(self.meta.shape, object)
        tasks = replace(self._tasks(box, tick), sides=(1,) * len(box))
        planned = da.map_blocks(tasks.plan, taken, chunks=chunks, meta=meta)
        if not self._destripes(box):
            return planned
        stripes = self._stripes(box, tasks, meta)
        return da.map_blocks(
            tasks.with_stripes, planned, stripes, chunks=(1,) * len(box), meta=meta
        )

    def _destripes(self, box: Region) -> bool:
        if not isinstance(self.filter, Destriping):
            return False
        indices = product(*(range(s.start, s.stop) for s in box[: -self.ndim]))
        return any(map(self.filter.destripes, indices))

    def _stripes(self, box: Region, tasks: _Tasks, meta: Array) -> Any:
        """A dask array of those of each plane, or of each slab of slices that a block reads."""
        slabs = self._outer(box)[: self.ndim - 2]
        deep = [slice(along[0].start, along[-1].stop) for along in slabs]
        planes = self.planes[*box[: -self.ndim], *deep]
        one_each = (*[1] * (planes.ndim - 2), -1, -1)
        strips = [_rechunked(one, one_each) for one in strips_of(planes)]
        stripes = da.map_blocks(tasks.stripes, *strips, chunks=(1,) * planes.ndim, meta=meta)
        if not slabs:
            return stripes
        stripes = joined(
            stripes, [relative((*slabs[0],), (*deep * len(slabs[0]),)), *[[slice(1)]] * 2]
        )
        return _rechunked(stripes, (*[1] * (planes.ndim - 3), shape_of((*slabs[0],)), 1, 1))

    def _outer(self, box: Region) -> list[list[slice]]:
        """Along each spatial axis, the stretches that the blocks of a box read."""
        ndim = self.ndim
        overlaps = np.broadcast_to(self.filter.overlap, ndim).tolist()
        return [
            [grown(block, overlap, [size])[0] for block in parts((along,), [side])]
            for along, side, overlap, size in zip(
                box[-ndim:], self.sides[-ndim:], overlaps, self.planes.shape[-ndim:], strict=True
            )
        ]

    def graph(
        self, box: Region | None = None, plans: Array | None = None, tick: Progress | None = None
    ) -> Any:
        """A dask array of a box of whole blocks. `plans` spares it the work of `self.plans`."""
        box = box or everything(self.planes.shape)
        result = self._filtered(box, plans, tick)
        if self.original is None:
            return result
        seen, original = (
            _rechunked(one[box], result.chunks) for one in (self.planes, self.original)
        )
        return da.map_blocks(like_original, result, seen, original, meta=self.meta)

    def _filtered(self, box: Region, plans: Array | None, tick: Progress | None) -> Any:
        ndim = self.ndim
        shape, tasks = self.planes.shape[-ndim:], self._tasks(box, tick)
        outer = self._outer(box)
        padded = joined(self._singly(self._with_margins(box)), outer)
        padded = self._grouped(padded, box, tuple(shape_of((*o,)) for o in outer))
        chunks = da.core.normalize_chunks(self.sides, shape_of(box))
        options = {"chunks": chunks, "meta": self.meta, "token": "despeckle"}
        if self.sides[-ndim:] == shape and not is_joint(self.filter):
            return da.map_blocks(tasks.plane, padded, **options)
        boxed = self.plans(box, tick) if plans is None else da.from_array(plans, 1, name=False)
        boxed = self._grouped(boxed, box, (1,) * ndim)
        return da.map_blocks(tasks.block, padded, boxed, **options)

    def _spans(self, filter: JointFilter, box: Region) -> list[Span]:
        return Span.covering(filter, box[filter.along], self.planes.shape[filter.along])

    def _with_margins(self, box: Region) -> Region:
        if not is_joint(self.filter):
            return box
        along, spans = self.filter.along, self._spans(self.filter, box)
        return (*box[:along], slice(spans[0].read.start, spans[-1].read.stop), *box[along + 1 :])

    def _grouped(self, planes: Any, box: Region, spatial_chunks: tuple[Any, ...]) -> Any:
        """Single planes `_with_margins`, in a chunk for each block of the box. Margins repeat."""
        chunks: list[Any] = [1] * (planes.ndim - self.ndim)
        if is_joint(self.filter):
            along, spans = self.filter.along, self._spans(self.filter, box)
            read = [i - spans[0].read.start for span in spans for i in span.read]
            planes = planes.blocks[(*[slice(None)] * along, read)]
            chunks[along] = tuple(len(span.read) for span in spans)
        return _rechunked(planes, (*chunks, *spatial_chunks))

    def _singly(self, box: Region) -> Any:
        planes = self.planes[box[: -self.ndim]]
        return _rechunked(planes, (*[1] * (planes.ndim - self.ndim), *planes.chunks[-self.ndim :]))

    def _tasks(self, box: Region, tick: Progress | None) -> _Tasks:
        counts, shape = self.planes.shape[: -self.ndim], self.planes.shape[-self.ndim :]
        return _Tasks(self.filter, counts, shape, self.sides, box, self.nodata, tick)


def _rechunked(array: Any, chunks: tuple[Any, ...]) -> Any:
    """In one step of plain tasks: a staged or shuffled one makes a block depend on far others."""
    return da.rechunk(array, chunks, threshold=sys.maxsize, method="tasks")
