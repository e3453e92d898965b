"""Lazy results for viewing, whose blocks and plans are kept for when the view comes back."""

import threading
import uuid
from typing import Any

import dask.array as da
from cachetools import LRUCache, cached

from .._types import Array, Progress, Region
from .lazy import Blocks
from .tiles import everything, parts

CACHE_BYTES = 2**30
#: Shared by all results. The blocks that were used longest ago go first.
_BLOCKS: LRUCache[Any, Any] = LRUCache(CACHE_BYTES, getsizeof=lambda block: block.nbytes)
_PLANS: LRUCache[Any, Any] = LRUCache(256)


def _key(owner: "Cached", box: Region, _: Any) -> Any:
    return owner.name, *(s.start for s in box)


class LocalArray(da.Array):  # type: ignore[misc]
    """Its parts are computed in this process, which has the cache, even if a cluster is active."""

    @classmethod
    def of(cls, array: Any) -> "LocalArray":
        return cls(array.dask, array.name, array.chunks, meta=array._meta)

    def __getitem__(self, index: Any) -> "LocalArray":
        return self.of(super().__getitem__(index))

    def compute(self, **options: Any) -> Any:
        return super().compute(**{"scheduler": "threads", **options})


class Cached:
    """Not a dataclass: dask would look into one, and compute the whole source."""

    def __init__(self, blocks: Blocks) -> None:
        self.blocks, self.name = blocks, uuid.uuid4().hex

    def __dask_tokenize__(self) -> str:
        return self.name

    def array(self) -> Any:
        chunks = da.core.normalize_chunks(self.blocks.sides, self.blocks.planes.shape)
        meta = self.blocks.meta
        return da.map_blocks(self, chunks=chunks, dtype=meta.dtype, meta=meta, token="despeckle")

    def fetch(self, region: Region, progress: Progress) -> None:
        """Compute the blocks that touch a region now, so that viewing it does not wait."""
        boxes = list(parts(self._around(region), self.blocks.sides))
        for i, box in enumerate(boxes):
            self._block(box, lambda part, i=i: progress((i + part) / len(boxes)))

    def __call__(self, block_id: tuple[int, ...]) -> Array:
        corner = (slice(i * n, i * n + 1) for i, n in zip(block_id, self.blocks.sides, strict=True))
        block: Array = self._block(self._around(tuple(corner)), None)
        return block

    def _around(self, region: Region) -> Region:
        along = zip(region, self.blocks.sides, self.blocks.planes.shape, strict=True)
        return tuple(slice(s.start // n * n, min(-(-s.stop // n) * n, end)) for s, n, end in along)

    @cached(_BLOCKS, _key, condition=threading.Condition())
    def _block(self, box: Region, tick: Any) -> Any:
        blocks, plans = self.blocks, None
        if blocks.needs_more_than(box):
            plane = box[:-2] + everything(blocks.planes.shape[-2:])
            plans = self._plans(plane, tick)
        return blocks.graph(box, plans, tick).compute(scheduler="threads")

    @cached(_PLANS, _key, condition=threading.Condition())
    def _plans(self, plane: Region, tick: Any) -> Any:
        return self.blocks.plans(plane, tick).compute(scheduler="threads")
