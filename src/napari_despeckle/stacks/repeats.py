"""Merging the repeated scans of a stack, one group of them at a time."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._notes import once_each
from .._types import Array, Mask, Progress, Region, share_of
from .containers import is_lazy
from .holes import Pixels
from .run import Stack
from .tiles import everything, parts

#: In pixels. A scan is aligned as a whole, so its size must bound the memory.
_LARGEST_SCAN = 2**24


class Repeats:
    """Not a dataclass, which dask would look into."""

    def __init__(self, stack: Stack, axis: int, count: int, channel: int | None) -> None:
        """Each `count` planes along the `axis` become one. Those of the `channel` move alike."""
        if math.prod(stack.plane_shape) > _LARGEST_SCAN:
            raise ValueError(
                f"a scan of {stack.plane_shape} pixels is too large to merge: the most is 4096 x "
                "4096. To restore larger planes together, denoise them with a joint axis"
            )
        self.stack, self.axis, self.count, self.channel = stack, axis, count, channel
        whole, sizes = (channel, *stack.axes.spatial), list(stack.array.shape)
        sizes[axis] //= count
        #: Of the result and of one merged scan, with all axes of the stack.
        self.shape = tuple(sizes)
        self.sides = tuple(size if k in whole else 1 for k, size in enumerate(sizes))

    def each(self, progress: Progress) -> Iterator[tuple[Region, Array]]:
        boxes = list(parts(everything(self.shape), self.sides))
        for k, box in enumerate(boxes):
            yield box, self._merged(box, share_of(progress, k, len(boxes)))
        progress(1.0)

    def computed(self, progress: Progress) -> Array:
        result: Array = np.empty(self.shape, np.float32)
        with once_each():
            for box, scan in self.each(progress):
                if np.ma.isMaskedArray(scan) and not np.ma.isMaskedArray(result):
                    result = np.ma.MaskedArray(result, False)
                result[box] = scan
                np.ma.getdata(result)[box] = np.ma.getdata(scan)  # what lies under the mask too
        return result

    def lazily(self) -> Any:
        import dask.array as da

        chunks = da.core.normalize_chunks(self.sides, self.shape)
        source = self.stack.array if self.stack.original is None else self.stack.original
        return da.map_blocks(self, chunks=chunks, meta=source._meta.astype(np.float32))

    def __call__(self, block_id: tuple[int, ...]) -> Array:
        along = zip(block_id, self.sides, strict=True)
        return self._merged(tuple(slice(k * n, (k + 1) * n) for k, n in along), lambda _: None)

    def _merged(self, box: Region, progress: Progress) -> Array:
        from ..restore.repeats.mean import aligned_mean

        stack = self.stack
        order = (*(k for k in range(len(box)) if k not in stack.axes.spatial), *stack.axes.spatial)

        def repeat(array: Any, number: int) -> Array:
            """As (channels, rows, columns)."""
            at = box[self.axis].start * self.count + number
            scan = array[*box[: self.axis], at : at + 1, *box[self.axis + 1 :]]
            scan = scan.compute(scheduler="synchronous") if is_lazy(scan) else scan
            planes: Array = scan.transpose(order).reshape(-1, *stack.plane_shape)
            return planes

        def read(number: int) -> tuple[Array, Mask]:
            pixels = Pixels.read(repeat(stack.array, number), stack.nodata)
            valid = np.ones(pixels.values.shape, bool) if pixels.valid is None else pixels.valid
            return pixels.values, np.asarray(valid.all(axis=0))

        mean, first = aligned_mean(read, self.count, progress)
        mean = Pixels.read(repeat(stack.array, first), stack.nodata).fill(mean)
        source = repeat(stack.array if stack.original is None else stack.original, first)
        if np.ma.isMaskedArray(source):
            mean = np.ma.MaskedArray(mean, np.ma.getmaskarray(source))
        return mean.reshape([self.sides[k] for k in order]).transpose(np.argsort(order))
