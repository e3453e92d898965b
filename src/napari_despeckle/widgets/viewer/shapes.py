"""Regions and lines drawn on a Shapes layer, in an image's pixels."""

from typing import Any

import numpy as np
from skimage import draw

from ..._types import Array, Mask
from .layers import Source

_AREAS = ("rectangle", "ellipse", "polygon")


def _in_pixels(vertices: Array, shapes: Any, layer: Any, source: Source, viewer: Any) -> Array:
    points = []
    for vertex in vertices:
        world = np.array(viewer.dims.point, float)
        world[-len(vertex) :] = shapes.data_to_world(vertex)
        points.append(np.asarray(layer.world_to_data(world))[list(source.plane_axes)])
    return np.array(points)


def drawn(shapes: Any, layer: Any, source: Source, viewer: Any) -> tuple[list[Array], Array | None]:
    """The outline of each area, and the two ends of the last line."""
    areas, line = [], None
    for kind, vertices in zip(shapes.shape_type, shapes.data, strict=True):
        points = _in_pixels(vertices, shapes, layer, source, viewer)
        if kind == "ellipse":  # given by the corners of its box
            turn = np.linspace(0, 2 * np.pi, 90)[:, None]
            radii = (points[1] - points[0]) / 2, (points[3] - points[0]) / 2
            points = points.mean(axis=0) + np.cos(turn) * radii[0] + np.sin(turn) * radii[1]
        if kind in _AREAS:
            areas.append(points)
        else:
            line = points[[0, -1]]
    return areas, line


def mask_of(areas: list[Array], shape: tuple[int, ...]) -> Mask | None:
    if not areas:
        return None
    mask = np.zeros(shape, bool)
    for outline in areas:
        mask[draw.polygon(outline[:, 0], outline[:, 1], shape)] = True
    if not mask.any():
        raise ValueError("The region that you drew lies outside the image")
    return mask
