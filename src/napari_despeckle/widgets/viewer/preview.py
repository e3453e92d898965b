"""A layer for each channel that shows the result for the part of a plane that is in view."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._types import Array, Progress, Region, share_of
from ...catalogue.stops import in_words
from ...jobs.recipes import Recipe
from ...stacks.by_band import Copying
from ...stacks.colour_overlay import like_original
from ...stacks.region import filter_region, filter_region_of_group
from ...stacks.sample import sample_of
from ...stacks.series import is_joint
from ...stacks.tiles import Filter, shape_of
from .layers import PREVIEW, Source, add_plane, can_hold, cover_blending, dress, metadata_for
from .results import matrix_blocks
from .task import Task

_LARGEST_SIDE = 1024


@dataclass(frozen=True)
class Memory:
    """What is known of a whole plane: its sample, and whatever a filter has estimated from it."""

    sample: Array
    estimates: dict[Any, Any] = field(default_factory=dict)


Adapt = Callable[[Filter, Memory], Filter]


def _visible(layer: Any, source: Source) -> tuple[Region, bool]:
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


def _key(source: Source, recipe: Recipe) -> Any:
    """Changes with the plane or the volume in view."""
    view = zip(source.order, source.view, strict=False)
    elsewhere = tuple((axis, at) for axis, at in view if axis != source.depth)
    holes = recipe.settings.get("nodata"), repr(recipe.settings.get("region"))
    return id(source.levels[0]), source.spatial, elsewhere, holes, recipe.function


def _solved(
    source: Source,
    recipe: Recipe,
    region: Region,
    memories: dict[int, Memory],
    adapt: Adapt,
    progress: Progress,
) -> list[Array]:
    """The region of the plane in view, or of each of its colours."""
    if source.polarimetry and recipe.function == "denoise":
        bands = matrix_blocks(source.polarimetry, recipe).graph(tick=progress)[:, *region]
        return list(
            np.moveaxis(source.polarimetry.picture(bands.compute(scheduler="threads")), -1, 0)
        )
    nodata, results = recipe.settings.get("nodata"), []
    recipe = recipe.alone if recipe.settings.get("joint_axis") == "files" else recipe
    view = dict(zip(source.order, source.view, strict=False))
    slab = {axis: slice(at, at + 1) for axis, at in view.items() if axis == source.depth}
    sides = dict(zip(source.plane_axes, region, strict=True)) | slab
    box = tuple(sides[axis] for axis in source.spatial)
    whole = source.stack(recipe)
    recipe = recipe.with_blur_of(whole, progress)
    if is_joint(joint := recipe.filter(whole, (1, 1, 1), *source.bands)):
        planes, counting = whole.axes.arrange(whole.array), whole.axes.order[: -len(box)]
        for colour in range(3 if source.rgb else 1):
            index = tuple(view.get(axis, colour) for axis in counting)
            results.append(filter_region_of_group(planes, index, box, joint, nodata, progress))
    else:
        at = {axis - len(source.order): k for axis, k in view.items()}
        for i, colour in enumerate(replace(source, levels=[whole.array]).in_view()):
            if i not in memories:
                memories[i] = Memory(sample_of(colour, nodata))
            stack = recipe.stack(colour, tuple(range(colour.ndim)), source.instrument)
            own = recipe.of_plane(at | {-1: i} if source.rgb else at)
            filter, sample = own.filter(stack), memories[i].sample
            filter = filter if isinstance(filter, Copying) else adapt(filter, memories[i])
            results.append(filter_region(colour, box, filter, sample, nodata, progress))
    results = [result.reshape(shape_of(region)) for result in results]
    if not source.rgb or whole.original is None:
        return results
    each = (replace(source, levels=[one]).planes_in_view() for one in (whole.array, whole.original))
    return [
        like_original(result, np.asarray(seen[region]), np.asarray(original[region]))
        for result, seen, original in zip(results, *each, strict=True)
    ]


class Preview:
    def __init__(self, viewer: Any, owner: Any, report: Callable[[str], None]) -> None:
        """`report` is called whenever its layers have changed."""
        self._viewer, self._task, self._report = viewer, Task(owner), report
        #: Each source that is previewed, and its preview.
        self.pairs: list[tuple[Any, Any]] = []
        self._memories: dict[Any, dict[int, Memory]] = {}

    @property
    def is_busy(self) -> bool:
        return self._task.is_running

    def holds(self, layer: Any) -> bool:
        return any(preview is layer for _, preview in self.pairs)

    def renew(self, channels: Sequence[tuple[Any, Source, Recipe]], adapt: Adapt) -> None:
        """Start on the current view. A run that is still under way is dropped."""
        region, is_cut = _visible(*channels[0][:2])
        is_of_layers = channels[0][2].settings.get("joint_axis") == "files"
        keys = [(layer.unique_id, _key(source, recipe)) for layer, source, recipe in channels]
        self._memories = {key: self._memories.get(key, {}) for key in keys}
        jobs = [
            (source, recipe, region, self._memories[key], adapt)
            for key, (_, source, recipe) in zip(keys, channels, strict=True)
        ]

        def work(progress: Progress) -> list[list[Array]]:
            return [_solved(*job, share_of(progress, k, len(jobs))) for k, job in enumerate(jobs)]

        def show(results: list[list[Array]]) -> None:
            if all(layer in self._viewer.layers for layer, *_ in channels):
                corner = region[0].start, region[1].start
                self._show(
                    [
                        (layer, *source.placed(layer, planes, corner))
                        for (layer, source, _), planes in zip(channels, results, strict=True)
                    ]
                )
                what = (
                    "the middle of the view. Zoom in to preview another part"
                    if is_cut
                    else "the part in view"
                )
                alone = " Each layer is previewed alone." * is_of_layers
                self._report(f"Preview of {what}.{alone} {in_words(self._task.stops)}".strip())

        self._task.start(work, show, self._fail)

    def _show(self, placed: list[tuple[Any, Array, Any]]) -> None:
        """For each source, its preview's data and `translate`."""
        layers, selected = self._viewer.layers, set(self._viewer.layers.selection)
        spare, self.pairs = [one for _, one in self.pairs if one in layers], []
        for k, (source, data, translate) in enumerate(placed):
            name, settings = f"{source.name} {PREVIEW}", {"function": PREVIEW}
            if spare and can_hold(spare[0], data, source):
                layer = spare.pop(0)
                layer.data, layer.name, layer.metadata = data, name, metadata_for(source, settings)
                dress(layer, source, translate)
            else:
                layer = add_plane(self._viewer, source, data, translate, name, settings)
            layer.blending = cover_blending(k, source)
            self.pairs.append((source, layer))
        for layer in spare:
            layers.remove(layer)
        layers.selection = selected

    def become(self, source: Any, data: Any, name: str, settings: dict[str, Any]) -> Any:
        """Turn a source's preview into its result, if it can be. Removing one stalls napari."""
        layer: Any = next((preview for one, preview in self.pairs if one is source), None)
        layers = self._viewer.layers
        is_plain = isinstance(data, np.ndarray) and not source.rgb
        if not (is_plain and layer in layers and can_hold(layer, data, source)):
            return None
        self.pairs.remove((source, layer))
        layer.metadata, layer.visible = metadata_for(source, settings), True
        layer.data, layer.name, layer.blending = data, name, source.blending
        dress(layer, source, source.translate)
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
        self._memories = {}

    def _remove(self) -> None:
        pairs, self.pairs = self.pairs, []
        for _, layer in pairs:
            if layer in self._viewer.layers:
                self._viewer.layers.remove(layer)
