"""A layer that marks where a result departs from its source by more than noise explains."""

from typing import Any

import dask.array as da
import numpy as np
from napari.utils import Colormap

from ..._types import Progress
from ...jobs.lost import paired
from ...jobs.recipes import Recipe
from ...stacks.cache import Cached, LocalArray
from ...stacks.containers import unwrap
from .layers import Source, add_plane
from .lookahead import watch

#: In standard deviations of the noise: the marks start at the first, and are solid at the second.
_FIRST_MARKED, _SOLID = 4.5, 8.0
_ORANGE, _BLUE = (0.9, 0.6, 0.0), (0.35, 0.7, 0.9)


def lost_of(
    before: Source, after: Source, noise: Any, nodata: float | None, progress: Progress
) -> Any:
    """The data of its layer. Only the plane in view is computed now, and the others when viewed."""
    if before.is_large or len(after.levels) > 1:
        raise ValueError(
            "This image is too large to check in the viewer. Crop it, or save the result and run "
            "the command `despeckle lost` on it"
        )
    stack = before.stack(Recipe({"function": "lost", "nodata": nodata}))
    pair, finder = paired(stack, unwrap(after.levels[0]), noise)
    cached = Cached(pair.blocks(finder, undivided=True))
    view = [slice(0, size) for size in pair.array.shape]
    for axis, index in zip(before.order, before.view, strict=False):
        view[axis + 1] = slice(index, index + 1)
    cached.fetch(tuple(view[axis] for axis in pair.axes.order), progress)
    lost = pair.axes.restore(cached.array())[0]
    if nodata is not None:
        lost = np.where(stack.array == nodata, np.nan, lost)
    lost = LocalArray.of(np.nan_to_num(da.ma.filled(lost, 0)))
    if before.rgb:
        colours = lost[..., :3]
        lowest, highest = colours.min(-1), colours.max(-1)
        lost = LocalArray.of(np.where(highest > -lowest, highest, lowest))
    return lost if before.view else lost.compute()


def add_lost(viewer: Any, result: Any, source: Source, data: Any) -> Any:
    """Clear wherever noise explains the difference, so that the image shows through."""
    edge = 0.5 * (1 - _FIRST_MARKED / _SOLID)
    colormap = Colormap(
        [(*_BLUE, 1), (*_BLUE, 0.5), (*_BLUE, 0), (*_ORANGE, 0), (*_ORANGE, 0.5), (*_ORANGE, 1)],
        controls=[0, edge - 0.01, edge, 1 - edge, 1.01 - edge, 1],
        name="despeckle lost",
    )
    look = {"colormap": colormap, "blending": "translucent_no_depth", "gamma": 1, "opacity": 0.8}
    name, settings = f"{result.name} lost", {"function": "lost"}
    layer = add_plane(viewer, result, data, result.translate, name, settings, rgb=False, **look)
    layer.contrast_limits_range = layer.contrast_limits = -_SOLID, _SOLID
    watch(viewer, layer, source.spatial)
    return layer
