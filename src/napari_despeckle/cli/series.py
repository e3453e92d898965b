"""A file per date, taken as one series."""

import numpy as np

from ..files.header import Image
from ..files.saving import axis_named
from ..files.units import size_of
from ..stacks.names import letter_of
from .scenes import Input


def runs_across_files(axis: int | str, first: Image, ndim: int) -> bool:
    """So does an axis of time, or a number, if the files have no such axis of their own."""
    if isinstance(axis, str):
        return axis == "files" or (letter_of(axis) == "T" and axis_named(axis, first) is None)
    spatial = first.header.spatial_axes(ndim)
    is_single = all(size == 1 or i in spatial for i, size in enumerate(first.data.shape))
    return is_single and axis in (0, -1 - first.data.ndim)


def check_one_grid(images: dict[Input, Image]) -> None:
    (path, first), *others = images.items()
    differing = {other: why for other, image in others if (why := _difference(first, image))}
    if differing:
        listed = "; ".join(f"{other.title} has {why}" for other, why in list(differing.items())[:8])
        more = f"; and {len(differing) - 8} more" * (len(differing) > 8)
        raise ValueError(f"a series must lie on one grid, that of {path.title}, but {listed}{more}")


def _difference(first: Image, other: Image) -> str:
    a, b = first.header, other.header
    if (first.data.shape, a.spatial_axes(2)) != (other.data.shape, b.spatial_axes(2)):
        return f"the shape {other.data.shape} in place of {first.data.shape}"
    if a.geo.get("crs") != b.geo.get("crs"):
        from rasterio import CRS

        if not (
            "crs" in a.geo
            and "crs" in b.geo
            and CRS.from_wkt(a.geo["crs"]) == CRS.from_wkt(b.geo["crs"])
        ):
            return "another CRS"
    ours, theirs = (
        np.reshape(one.geo.get("transform", [1, 0, 0, 0, 1, 0]), (2, 3)) for one in (a, b)
    )
    height, width = (first.data.shape[a.axes.index(letter)] for letter in "YX")
    corners = np.array([[0, width, 0], [0, 0, height], [1, 1, 1]])
    if np.abs((ours - theirs) @ corners).max() > 0.05 * np.abs(ours[:, :2]).max():
        return "another position or pixel size"
    if a.geo.get("gcps") != b.geo.get("gcps"):
        return "other control points"
    lengths = [
        [one.scale[x] * size_of(one.units[x]) for x in "YX" if x in one.units] for one in (a, b)
    ]
    is_known = len(lengths[0]) == len(lengths[1])
    return (
        "another pixel size"
        if is_known and not np.allclose(lengths[0], lengths[1], 1e-3, 0)
        else ""
    )
