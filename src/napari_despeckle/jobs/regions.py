"""The region to which work is limited: how it is given and stored, and where it lies in a stack.

A recipe's "region" is "all", {"outlines": polygons of [row, column]}, or a mask as {"shape",
"bits"}. Without one, the regions that the image's file declares hold.
"""

import base64
import math
import zlib
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from .._types import Array, Mask
from ..stacks import areas
from ..stacks.containers import is_lazy, names_of
from ..stacks.run import Stack

ALL = "all"
#: The functions whose work a region limits.
LIMITED = ("denoise", "deblur", "apply", "merge_repeats")
#: In pixels: the largest mask that a recipe holds.
_LARGEST_MASK = 2**28
_DECLARED = "the 2-D regions that the file declares"
_NO_PIXEL = (
    "the region holds no pixel of the image, so nothing would change. Check that it lies on the "
    "image and is not empty"
)


def from_outlines(outlines: Sequence[Array]) -> dict[str, Any]:
    return {"outlines": [np.round(outline, 3).tolist() for outline in outlines]}


def from_mask(mask: Any) -> dict[str, Any]:
    """Of a NumPy or dask array that is not 0 inside."""
    if mask.size > _LARGEST_MASK:
        raise ValueError(
            f"a region's mask may have {_LARGEST_MASK:,} pixels at most, and this one has "
            f"{mask.size:,}: use a mask of one plane, or draw the region on a Shapes layer"
        )
    inside = np.abs(mask) > 0
    inside = np.ma.filled(inside.compute() if is_lazy(inside) else inside, False)
    bits = base64.b64encode(zlib.compress(np.packbits(inside).tobytes())).decode()
    return {"shape": list(mask.shape), "bits": bits}


@lru_cache(1)
def _unpacked(bits: str, shape: tuple[int, ...]) -> Mask:
    size = math.prod(shape)
    if not 0 < size <= _LARGEST_MASK:
        raise ValueError
    packed = zlib.decompressobj().decompress(base64.b64decode(bits), size // 8 + 1)
    return np.unpackbits(np.frombuffer(packed, np.uint8))[:size].view(bool).reshape(shape)


def _decoded(stored: Mapping[str, Any]) -> list[Array] | Mask:
    try:
        if "outlines" not in stored:
            return _unpacked(stored["bits"], tuple(stored["shape"]))
        outlines = [np.array(outline, float) for outline in stored["outlines"]]
        if all(
            len(one) > 2 and one.shape[1:] == (2,) and np.isfinite(one).all() for one in outlines
        ):
            return outlines
    except (KeyError, TypeError, ValueError, zlib.error):
        pass
    raise ValueError(
        f'region must be "{ALL}", a mask as the dock saves it, or {{"outlines": [...]}} with a '
        "list of at least three [row, column] corners for each polygon"
    )


def check_stored(function: str, stored: Any) -> None:
    if stored in (None, ALL):
        return
    if function not in LIMITED:
        raise ValueError(f"{function} cannot be limited to a region: work on the whole image")
    _decoded(stored)


def stacked_regions(declared: Sequence[Mask | None]) -> Mask | None:
    """Those that the files of a series declare, along a new first axis."""
    if not (shapes := [mask.shape for mask in declared if mask is not None]):
        return None
    return np.stack([np.ones(shapes[0], bool) if mask is None else mask for mask in declared])


def limited_by_recipe(
    stack: Stack,
    settings: Mapping[str, Any],
    declared: Mask | None,
    finest: tuple[int, ...] | None = None,
) -> Stack:
    """`declared` is the file's mask, with all axes. A pyramid's level names its `finest` shape."""
    stored, shape = settings.get("region"), stack.array.shape
    if settings["function"] not in LIMITED or stored == ALL:
        return stack
    if stored is None:
        return (
            stack if declared is None else stack.within(areas.painted(declared, shape), _DECLARED)
        )
    region = _decoded(stored)
    if not isinstance(region, list):
        return _within_mask(stack, region, finest or shape)
    plane = list(stack.axes.spatial[-2:])
    sides = np.take(finest or shape, plane)
    if not any((one.max(0) > -0.5).all() and (one.min(0) < sides - 0.5).all() for one in region):
        raise ValueError(_NO_PIXEL)
    outlines = [outline * np.take(shape, plane) / sides for outline in region]
    return stack.within(areas.outlined(outlines, plane), "a region that was drawn")


def limited(stack: Stack, region: Any) -> Stack:
    """By the argument of a public function."""
    if region is None:
        return stack
    if set(names_of(region)) <= set(names := names_of(stack.image)) and names_of(region):
        missing = [name for name in names if name not in region.dims]
        region = region.expand_dims(missing).transpose(*names)
    mask = region.data if names_of(region) else region
    mask = mask if is_lazy(mask) else np.asanyarray(mask)
    if mask.dtype.kind not in "biuf" or mask.ndim < 2:
        raise TypeError("region must be None, or a mask or a label image that is 0 outside it")
    return _within_mask(stack, mask, stack.array.shape)


def _within_mask(stack: Stack, mask: Any, shape: tuple[int, ...]) -> Stack:
    """It has the spatial axes, or the image's last ones, with or without that of channels."""
    every, spatial = range(len(shape)), stack.axes.spatial
    letter = stack.letters.find("C") if "C" in stack.letters else stack.letters.find("S")
    channel = stack.axes.channel if letter < 0 else letter
    but_channel = [axis for axis in every if axis != channel or axis in spatial]
    axes = next((one for one in (spatial, but_channel, every) if len(one) >= mask.ndim), ())
    sizes = dict(zip(reversed(axes), reversed(mask.shape), strict=False))
    fits = all(n == shape[axis] or (n == 1 and axis not in spatial) for axis, n in sizes.items())
    if not (sizes and fits):
        raise ValueError(
            f"the region's mask has the shape {mask.shape}, but needs that of the image, {shape}, "
            f"or that of one of its planes, {tuple(shape[axis] for axis in spatial[-2:])}"
        )
    if not is_lazy(mask) and not mask.any():
        raise ValueError(_NO_PIXEL)
    mask = mask[tuple(slice(None) if axis in sizes else None for axis in every)]
    return stack.within(areas.painted(mask, stack.array.shape), "a region given by a mask")
