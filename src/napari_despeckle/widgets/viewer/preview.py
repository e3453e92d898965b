"""One layer that shows the result for the part of a plane that is in view."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._types import Array, Progress
from ...jobs.recipes import Recipe
from ...stacks.region import filter_region, filter_region_of_group
from ...stacks.sample import sample_of
from ...stacks.series import is_joint
from ...stacks.tiles import Filter, shape_of
from .layers import PREVIEW, Source, add_plane, metadata_for, signature_of
from .task import Task

_LARGEST_SIDE = 1024


@dataclass(frozen=True)
class Memory:
    """What is known of a whole plane: its sample, and whatever a filter has estimated from it."""

    sample: Array
    estimates: dict[Any, Any] = field(default_factory=dict)


def _visible(layer: Any, source: Source) -> tuple[tuple[slice, ...], bool]:
    """The region in view at full resolution, and whether it had to be cut down to its middle."""
    corners = np.array(layer.corner_pixels, float)
    corners[1] += 1
    if layer.multiscale:
        corners *= layer.downsample_factors[layer.data_level]
    region, is_cut = [], False
    for axis in source.plane_axes:
        size = source.levels[0].shape[axis]
        low, high = np.clip(corners[:, axis], 0, size)
        if high - low <= 1:  # not drawn yet, or not an axis in view
            low, high = 0, size
        excess = max(high - low - _LARGEST_SIDE, 0) / 2
        is_cut |= excess > 0
        region.append(slice(int(low + excess) // 8 * 8, int(high - excess)))
    return tuple(region), bool(is_cut)


class Preview:
    def __init__(self, viewer: Any, owner: Any, report: Callable[[str], None]) -> None:
        self._viewer, self._task, self._report = viewer, Task(owner), report
        self.layer: Any = None
        self._of: Any = None
        self._plane: Any = None
        self._memories: dict[int, Memory] = {}

    @property
    def is_busy(self) -> bool:
        return self._task.is_running

    def renew(
        self, layer: Any, source: Source, recipe: Recipe, adapt: Callable[[Filter, Memory], Filter]
    ) -> None:
        """Start on the current view. A run that is still under way is dropped."""
        nodata = recipe.settings.get("nodata")
        recipe = recipe.alone if recipe.settings.get("joint_axis") == "files" else recipe
        view = dict(zip(source.order, source.view, strict=False))
        slab = {axis: slice(at, at + 1) for axis, at in view.items() if axis == source.depth}
        elsewhere = {axis: at for axis, at in view.items() if axis not in slab}
        plane = (id(layer), id(source.levels[0]), source.spatial, elsewhere, nodata)
        if plane != self._plane:
            self._plane, self._memories = plane, {}
        memories, (region, is_cut) = self._memories, _visible(layer, source)
        sides = dict(zip(source.plane_axes, region, strict=True)) | slab
        box = tuple(sides[axis] for axis in source.spatial)

        def work(progress: Progress) -> list[Array]:
            results = []
            whole = recipe.stack(source.levels[0], source.spatial, source.instrument)
            if is_joint(joint := recipe.filter(whole, alpha_axis=source.alpha_axis)):
                planes, counting = whole.axes.arrange(whole.array), whole.axes.order[: -len(box)]
                for colour in range(3 if source.rgb else 1):
                    index = tuple(view.get(axis, colour) for axis in counting)
                    results.append(
                        filter_region_of_group(planes, index, box, joint, nodata, progress)
                    )
                return [result.reshape(shape_of(region)) for result in results]
            for i, channel in enumerate(source.in_view()):
                if i not in memories:
                    memories[i] = Memory(sample_of(channel, nodata))
                stack = recipe.stack(channel, tuple(range(channel.ndim)), source.instrument)
                at = {axis - len(source.order): k for axis, k in view.items()}
                own = recipe.of_plane(at | {-1: i} if source.rgb else at)
                filter, sample = adapt(own.filter(stack), memories[i]), memories[i].sample
                result = filter_region(channel, box, filter, sample, nodata, progress)
                results.append(result.reshape(shape_of(region)))
            return results

        def show(results: list[Array]) -> None:
            if layer in self._viewer.layers:
                self._show(layer, source, results, (region[0].start, region[1].start))
                self._report("Preview of the middle. Zoom in to choose a part." if is_cut else "")

        self._task.start(work, show, self._fail)

    def _show(
        self, layer: Any, source: Source, results: list[Array], corner: tuple[int, int]
    ) -> None:
        data, translate = source.placed(layer, results, corner)
        if (
            self.layer is not None
            and self._of == signature_of(layer)
            and self.layer in self._viewer.layers
        ):
            self.layer.data = data
            self.layer.translate = translate
            self.layer.contrast_limits_range = layer.contrast_limits_range
            self.layer.contrast_limits = layer.contrast_limits
            return
        self._remove()
        selected = set(self._viewer.layers.selection)
        self.layer = add_plane(
            self._viewer, layer, data, translate, f"{layer.name} {PREVIEW}", {"function": PREVIEW}
        )
        self.layer.blending = "translucent"  # it must cover its source, not add to it
        self._of, self._viewer.layers.selection = signature_of(layer), selected

    def become(self, source: Any, data: Any, name: str, settings: dict[str, Any]) -> Any:
        """Turn its layer into the result, if it can be. Removing one stalls napari for a while."""
        layer = self.layer
        is_plain = isinstance(data, np.ndarray) and not source.rgb
        if not (is_plain and self._of == signature_of(source) and layer in self._viewer.layers):
            return None
        self.layer = None
        self.clear()
        layer.metadata, layer.visible = metadata_for(source, settings), True
        layer.data, layer.translate, layer.name = data, source.translate, name
        for key in "blending", "opacity", "contrast_limits_range", "contrast_limits":
            setattr(layer, key, getattr(source, key))
        layers = self._viewer.layers
        layers.move(layers.index(layer), len(layers))
        layers.selection.active = layer
        return layer

    def _fail(self, error: Exception) -> None:
        self._remove()
        self._report(f"No preview: {error}")

    def cancel(self) -> None:
        self._task.cancel()

    def clear(self) -> None:
        self.cancel()
        self._remove()
        self._plane, self._memories = None, {}

    def _remove(self) -> None:
        layer, self.layer, self._of = self.layer, None, None
        if layer is not None and layer in self._viewer.layers:
            self._viewer.layers.remove(layer)
