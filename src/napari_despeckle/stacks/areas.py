"""The part of an image to which work is limited. All else is masked, and so stays as it is."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._types import Array, Mask, Region
from .containers import is_lazy
from .tiles import everything, shape_of

#: For a box of an image, which pixels lie inside. That may have one entry for a whole axis.
Area = Callable[[Region], Mask]


def painted(mask: Any, shape: tuple[int, ...]) -> Area:
    """Where a NumPy or dask `mask` is not 0. It has all axes of an image of this shape.

    It is stretched to the image along any axis whose size differs, as for a pyramid's level.
    """
    return partial(_painted, mask, shape)


def _painted(mask: Any, shape: tuple[int, ...], box: Region) -> Mask:
    for axis, (along, own, size) in enumerate(zip(box, mask.shape, shape, strict=True)):
        if own > 1:
            index = along if own == size else np.arange(along.start, along.stop) * own // size
            mask = mask[(slice(None),) * axis + (index,)]
    values = np.ma.filled(mask.compute(scheduler="synchronous") if is_lazy(mask) else mask, 0)
    return np.asarray(np.abs(values) > 0)


def outlined(outlines: Sequence[Array], plane: Sequence[int]) -> Area:
    """The pixels whose centres lie in any polygon, whose corners are along these two axes."""
    return partial(_outlined, outlines, plane)


def _outlined(outlines: Sequence[Array], plane: Sequence[int], box: Region) -> Mask:
    """By the even-odd rule, row by row. scikit-image would test each pixel against each edge."""
    rows, columns = (box[axis] for axis in plane)
    inside = np.zeros(shape_of((rows, columns)), bool)
    for outline in outlines:
        y, x = (outline - (rows.start, columns.start)).T
        next_y, next_x, each = np.roll(y, 1), np.roll(x, 1), np.arange(len(inside))[:, None]
        row, edge = np.nonzero((y <= each) != (next_y <= each))
        crossing = x[edge] + (row - y[edge]) * (next_x - x)[edge] / (next_y - y)[edge]
        turns = np.zeros((len(inside), inside.shape[1] + 1), bool)
        np.logical_xor.at(
            turns, (row, np.ceil(crossing).clip(0, inside.shape[1]).astype(int)), True
        )
        inside |= np.logical_xor.accumulate(turns[:, :-1], axis=1)
    return np.expand_dims(inside, [axis for axis in range(len(box)) if axis not in plane])


def outside_masked(array: Any, area: Area) -> Any:
    """A NumPy or dask array, whose own mask stays too."""
    if not is_lazy(array):
        return _masked(area, array, everything(array.shape))
    edges = [np.cumsum((0, *sizes)).tolist() for sizes in array.chunks]
    return array.map_blocks(_MaskedBlock(area, edges), meta=np.ma.MaskedArray(array._meta))


def _masked(area: Area, block: Array, box: Region) -> Array:
    return np.ma.MaskedArray(block, np.broadcast_to(~area(box), block.shape))


class _MaskedBlock:
    def __init__(self, area: Area, edges: list[list[int]]) -> None:
        self._area, self._edges = area, edges

    def __call__(self, block: Array, block_id: tuple[int, ...]) -> Array:
        along = zip(self._edges, block_id, strict=True)
        return _masked(self._area, block, tuple(slice(*ends[k : k + 2]) for ends, k in along))
