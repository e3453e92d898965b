"""The objects of a Labels, Shapes or Points layer, as pixels of an image layer."""

from collections.abc import Callable
from typing import Any

import numpy as np
from napari.layers import Labels, Points
from skimage import draw

from ..._types import Array
from ...metrics._regions import Members, painted
from ...stacks.run import Stack
from .layers import Source, finest
from .shapes import in_pixels, outlines

#: For a stack, the objects of each plane by its index. It is called off the GUI thread.
Objects = Callable[[Stack], Callable[[tuple[int, ...]], Members]]


def objects_of(marks: Any, layer: Any, source: Source, viewer: Any) -> Objects:
    """Shapes and points are numbered from 1, and lie in every plane, as ImageJ's selections do."""
    if isinstance(marks, Labels):
        check_aligned(marks, layer, source, viewer)
        labels = finest(marks.data, marks.multiscale)
        labels = labels.copy() if isinstance(labels, np.ndarray) else labels
        return lambda stack: painted(_in_every_plane(labels, stack), stack)
    shape = tuple(source.levels[0].shape[axis] for axis in source.plane_axes)
    if isinstance(marks, Points):
        areas = _disks(marks, layer, source, viewer, shape)
    else:
        drawn = outlines(marks, layer, source, viewer)
        areas = {k: draw.polygon(*points.T, shape) for k, points in drawn.items()}
    if not any(len(rows) for rows, _ in areas.values()):
        raise ValueError(
            f"'{marks.name}' has no point or area that lies on the image. Draw one on the image "
            "first."
        )
    labels = np.repeat([k + 1 for k in areas], [len(rows) for rows, _ in areas.values()])
    pixels = np.concatenate([np.ravel_multi_index(one, shape) for one in areas.values()])
    members = Members.of(labels, pixels)
    return lambda _: lambda _: members


def _disks(
    points: Any, layer: Any, source: Source, viewer: Any, shape: tuple[int, ...]
) -> dict[int, tuple[Array, Array]]:
    """Each is as large as its point is drawn, and holds at least one pixel."""
    disks = {}
    for k, (point, size) in enumerate(zip(points.data, points.size, strict=True)):
        rims = point + 0.5 * size * np.eye(len(point))[-2:]
        centre, *ends = in_pixels(np.array([point, *rims]), points, layer, source, viewer)
        radii = np.maximum(np.abs(np.subtract(ends, centre)).max(0), 0.71)
        disks[k] = draw.ellipse(*centre, *radii, shape)
    return disks


def check_aligned(labels: Any, layer: Any, source: Source, viewer: Any) -> None:
    corners = np.array([np.zeros(labels.ndim), np.ones(labels.ndim)]) * 100
    if not np.allclose(in_pixels(corners, labels, layer, source, viewer), corners[:, :2], atol=0.5):
        raise ValueError(
            f"'{labels.name}' does not lie on '{layer.name}' pixel for pixel. Give the two layers "
            "the same scale and position"
        )


def _in_every_plane(labels: Any, stack: Stack) -> Any:
    """Labels that were painted in just one plane of a stack hold for all its planes."""
    spatial = stack.axes.spatial
    if not isinstance(labels, np.ndarray) or labels.shape != stack.array.shape[: labels.ndim]:
        return labels
    planes = np.moveaxis(labels, spatial, (-2, -1))
    used = planes[planes.any(axis=(-2, -1))] if planes.ndim > 2 else planes[None]
    return used[0] if len(used) == 1 else labels
