"""Regions and lines drawn on a Shapes layer, in an image's pixels."""

from typing import Any

import numpy as np
from skimage import draw

from ..._types import Array, Mask
from .layers import Source

_AREAS = ("rectangle", "ellipse", "polygon")


def in_pixels(vertices: Array, shapes: Any, layer: Any, source: Source, viewer: Any) -> Array:
    points = []
    for vertex in vertices:
        world = np.array(viewer.dims.point, float)
        world[-len(vertex) :] = shapes.data_to_world(vertex)
        points.append(np.asarray(layer.world_to_data(world))[list(source.plane_axes)])
    return np.array(points)


def outlines(shapes: Any, layer: Any, source: Source, viewer: Any) -> dict[int, Array]:
    """That of each area, by its index in the Shapes layer."""
    areas = {}
    for k, (kind, vertices) in enumerate(zip(shapes.shape_type, shapes.data, strict=True)):
        if kind in _AREAS:
            areas[k] = points = in_pixels(vertices, shapes, layer, source, viewer)
        if kind == "ellipse":  # given by the corners of its box
            turn = np.linspace(0, 2 * np.pi, 90)[:, None]
            radii = (points[1] - points[0]) / 2, (points[3] - points[0]) / 2
            areas[k] = points.mean(axis=0) + np.cos(turn) * radii[0] + np.sin(turn) * radii[1]
    return areas


def drawn(shapes: Any, layer: Any, source: Source, viewer: Any) -> tuple[list[Array], Array | None]:
    """The outline of each area, and the two ends of the last line."""
    areas = outlines(shapes, layer, source, viewer)
    lines = [vertices for k, vertices in enumerate(shapes.data) if k not in areas]
    line = in_pixels(lines[-1][[0, -1]], shapes, layer, source, viewer) if lines else None
    return [*areas.values()], line


def mask_of(areas: list[Array], shape: tuple[int, ...]) -> Mask | None:
    if not areas:
        return None
    mask = np.zeros(shape, bool)
    for outline in areas:
        mask[draw.polygon(outline[:, 0], outline[:, 1], shape)] = True
    if not mask.any():
        raise ValueError("The region that you drew lies outside the image. Move it onto the image.")
    return mask
