"""Which part of a file another reader has put into a layer.

Readers choose a scene, split channels, order axes and add axes of one entry, each in its own way.
A shape may then fit in several ways, and the pixels tell which.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np

from ...files.header import Image

#: The side of the squares that are compared.
_PATCH = 64


def part_in(data: Any, is_rgb: bool, images: Sequence[Image]) -> Image | None:
    """With the shape and the order of axes that `data` has."""
    shape = tuple(data.shape)
    fitting = [view for image in images for view in _views(image, shape)]
    whole = images[0] if len(images) == 1 and images[0].data.shape == shape else None
    if whole and len(fitting) == 1:  # even with other values, such as the stored numbers
        return whole
    boxes = _probes(shape, is_rgb) if fitting else []
    patches = [np.asarray(data[box]) for box in boxes]
    for view in fitting:
        own = (np.ma.getdata(view.data[box].compute()) for box in boxes)
        if all(np.array_equal(*pair, equal_nan=True) for pair in zip(own, patches, strict=True)):
            return view
    return whole


def _views(image: Image, shape: tuple[int, ...]) -> Iterator[Image]:
    yield from _orders(image, shape)
    if (axis := image.header.channel_axis) is not None:
        for k in range(image.data.shape[axis]):
            data, header = image.data[(slice(None),) * axis + (k,)], image.header.of_channel(k)
            yield from _orders(replace(image, data=data, header=header), shape)


def _orders(image: Image, shape: tuple[int, ...]) -> Iterator[Image]:
    """Each way in which its axes give this shape, starting with its own order."""
    sizes, wanted = image.data.shape, [size for size in shape if size > 1]
    long = [axis for axis, size in enumerate(sizes) if size > 1]
    if sorted(sizes[axis] for axis in long) != sorted(wanted):
        return
    for order in permutations(long):
        letters = [image.header.axes[axis] for axis in order]
        is_upright = [letter for letter in letters if letter in "YX"] == ["Y", "X"]
        if sizes == shape and list(order) == long:
            yield image
        elif is_upright and [sizes[axis] for axis in order] == wanted:
            yield _rearranged(image, order, shape)


def _rearranged(image: Image, order: tuple[int, ...], shape: tuple[int, ...]) -> Image:
    short = [axis for axis in range(image.data.ndim) if axis not in order]
    data = image.data.transpose(*short, *order)[(0,) * len(short)]
    letters = iter(image.header.axes[axis] for axis in order)
    axes = "".join(next(letters) if size > 1 else "Q" for size in shape)
    header = image.header.recalibrated(axes=axes, packing=None, custom_axes=[])
    data = data[tuple(slice(None) if size > 1 else None for size in shape)]
    return replace(image, data=data, header=header, overviews=())


def _probes(shape: tuple[int, ...], is_rgb: bool) -> list[tuple[Any, ...]]:
    """The middle of the first plane, and of the last one along each other axis."""
    leading = shape[: len(shape) - 2 - is_rgb]
    starts = [max((size - _PATCH) // 2, 0) for size in shape[len(leading) :]]
    middle = [slice(start, start + _PATCH) for start in starts]
    lasts = np.diag(np.array(leading, int) - 1).tolist()
    indices = {(0,) * len(leading), *map(tuple, lasts)}
    return [(*index, *middle) for index in sorted(indices)]
