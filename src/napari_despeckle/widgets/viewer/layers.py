"""From an image layer to arrays, and from a result back to a layer that looks like its source."""

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from napari.utils.transforms import Affine

from ..._types import MOST_CHANNELS, Mask
from ...jobs.bands import with_alpha
from ...jobs.recipes import Recipe
from ...jobs.regions import limited_by_recipe, stacked_regions
from ...noise.instruments import Instrument
from ...stacks import pyramid
from ...stacks.axes import Axes
from ...stacks.containers import as_lazy, unwrap
from ...stacks.names import letter_of
from ...stacks.run import Stack
from . import origin
from .pauli import MATRICES, Polarimetry

PREVIEW = "preview"
#: The key in a layer's metadata for its `channels.Mark`.
CHANNEL = "despeckle_channel"
#: In pixels. A larger result is lazy.
MOST_AT_ONCE = 2**26
#: A layer is burnt out if this quantile, of so many pixels, is so many times its displayed range.
_PEAKS, _MOST_SAMPLED, _BURNT_OUT = 0.999, 2**20, 1.5
APPEARANCE = (
    *("scale", "rotate", "shear", "units", "axis_labels"),
    *("colormap", "blending", "contrast_limits", "gamma", "opacity"),
    *("interpolation2d", "interpolation3d", "rendering", "projection_mode", "rgb"),
)


def plane_axes(layer: Any, viewer: Any, channels: Collection[int] | None = None) -> tuple[int, ...]:
    """The axes in view, unless the layer lacks one, or it holds time or, if short, channels."""
    if channels is None:
        channels = [i for i, size in enumerate(layer.data.shape) if size <= MOST_CHANNELS]
    shown = [axis - (viewer.dims.ndim - layer.ndim) for axis in viewer.dims.displayed[-2:]]
    wide = [axis for axis in range(layer.ndim) if axis not in channels]
    labels = origin.labels_of(layer)
    timeless = [axis for axis in wide if letter_of(labels[axis]) != "T"]
    wide = timeless if len(timeless) >= 2 else wide
    if len(shown) == 2 and set(shown) <= set(wide):
        return tuple(sorted(shown))
    return tuple(wide[-2:]) if len(wide) >= 2 else (layer.ndim - 2, layer.ndim - 1)


def depth_axis(layer: Any) -> int | None:
    """The axis that makes the layer a volume: a long one called z. It counts from the end."""
    shape = layer.data.shape
    named = (i for i, label in enumerate(origin.labels_of(layer)[:-2]) if letter_of(label) == "Z")
    return next((i - len(shape) for i in named if shape[i] > MOST_CHANNELS), None)


def exact_levels(layer: Any) -> list[Any]:
    return (
        [getattr(level, "exact", level) for level in layer.data]
        if layer.multiscale
        else [layer.data]
    )


def finest(data: Any, is_multiscale: bool) -> Any:
    return unwrap(data[0] if is_multiscale else data)


@dataclass(frozen=True)
class Source:
    """What a run needs of a layer, taken on the GUI thread and safe to use on any other."""

    levels: list[Any]
    rgb: bool
    #: The layer's axes, with those of the image plane last but for colour.
    order: tuple[int, ...]
    #: The index of the plane in view, along the other axes.
    view: tuple[int, ...]
    #: The one of those other axes that makes the plane a volume, if any does.
    depth: int | None = None
    instrument: Instrument = Instrument.UNKNOWN
    #: The matrices of which the layer is a picture.
    polarimetry: Polarimetry | None = None
    #: What the layer or its file calls each axis.
    letters: str = ""
    #: The regions that its file declares, with all its axes.
    declared: Mask | None = field(default=None, compare=False)

    @classmethod
    def of(cls, layer: Any, viewer: Any, spatial: tuple[int, ...] = ()) -> "Source":
        levels = exact_levels(layer)
        shape = levels[0].shape[: layer.ndim]
        plane = plane_axes(layer, viewer)
        if spatial and not set(plane) <= set(spatial):
            plane = spatial[-2:]
        depth = next((axis for axis in spatial if axis not in plane), None)
        others = [axis for axis in range(layer.ndim) if axis not in plane]
        position = layer.world_to_data(viewer.dims.point)
        view = tuple(int(np.clip(round(position[axis]), 0, shape[axis] - 1)) for axis in others)
        colour = [layer.ndim] if layer.rgb else []
        order = (*others, *plane, *colour)
        behind = layer.metadata.get(MATRICES)
        behind = behind if behind and behind.image.data.shape[1:] == tuple(shape) else None
        known = origin.instrument_of(layer), behind, origin.letters_of(layer)
        return cls(
            levels, bool(layer.rgb), order, view, depth, *known, origin.declared_regions(layer)
        )

    @classmethod
    def stacked(cls, sources: Sequence["Source"]) -> "Source":
        """Along a new first axis."""
        first = sources[0]
        if len({(one.order, tuple(level.shape for level in one.levels)) for one in sources}) > 1:
            raise ValueError(
                "Only layers of the same shape can be restored together. Select matching layers, "
                "or set Restore together along to Nothing."
            )
        each = ([as_lazy(level, one.spatial) for level in one.levels] for one in sources)
        order, depth = (
            (0, *(axis + 1 for axis in first.order)),
            None if first.depth is None else first.depth + 1,
        )
        return cls(
            [np.stack(levels) for levels in zip(*each, strict=True)],
            first.rgb,
            order,
            (0, *first.view),
            depth,
            first.instrument,
            declared=stacked_regions([one.declared for one in sources]),
        )

    def stack(self, recipe: Recipe, level: Any = None) -> Stack:
        """Of this level of its pyramid, or else of the finest."""
        level = self.levels[0] if level is None else level
        stack = recipe.stack(level, self.spatial, self.instrument, self.letters)
        return limited_by_recipe(stack, recipe.settings, self.declared, self.levels[0].shape)

    @property
    def is_deferred(self) -> bool:
        """Whether its result is lazy."""
        return (
            len(self.levels) > 1 or self.is_large or math.prod(self.levels[0].shape) > MOST_AT_ONCE
        )

    @property
    def is_large(self) -> bool:
        return bool(max(self.levels[0].shape[axis] for axis in self.plane_axes) > pyramid.LARGE)

    @property
    def spatial(self) -> tuple[int, ...]:
        return tuple(sorted(self.plane_axes + (() if self.depth is None else (self.depth,))))

    @property
    def unusual_axes(self) -> list[int] | None:
        """The spatial axes counted from the end, unless they are those that `denoise` takes."""
        shape = tuple(self.levels[0].shape)
        with suppress(ValueError):
            if Axes.of(shape, "auto", len(self.spatial)).spatial == self.spatial:
                return None
        return [axis - len(shape) for axis in self.spatial]

    @property
    def has_alpha(self) -> bool:
        return self.rgb and self.levels[0].shape[-1] == 4

    @property
    def bands(self) -> tuple[int | None, Sequence[str]]:
        """For `Recipe.filter`: their axis, and their roles."""
        return (len(self.order) - 1, with_alpha((), 4)) if self.has_alpha else (None, ())

    def in_view(self) -> list[Any]:
        """As `planes_in_view`, but the volumes through those planes if there is a `depth`."""
        index: list[Any] = [slice(None)] * len(self.order)
        for axis, at in zip(self.order, self.view, strict=False):
            index[axis] = slice(None) if axis == self.depth else at
        part = unwrap(self.levels[0])[tuple(index)]
        return [part[..., i] for i in range(3)] if self.rgb else [part]

    def planes_in_view(self) -> list[Any]:
        """One plane, or three for colour. Nothing is read."""
        return replace(self, depth=None).in_view()

    def neighbour(self, axis: int) -> Any:
        """The plane next to the first in view, along an axis that is counted from the end."""
        axis, view = axis % len(self.order), list(self.view)
        if axis not in self.order[: len(view)]:
            return self.planes_in_view()[1]
        view[self.order.index(axis)] += -1 if view[self.order.index(axis)] else 1
        return replace(self, view=tuple(view)).planes_in_view()[0]

    @property
    def plane_axes(self) -> tuple[int, ...]:
        return self.order[len(self.view) :][:2]

    def matching(self, own: Any, layer: Any) -> "Source":
        """The same view of another `layer`, which must have the shape of this one, `own`."""
        levels = exact_levels(layer)
        ours, theirs = tuple(self.levels[0].shape), tuple(levels[0].shape)
        others = self.order[: len(self.view)]
        if len(ours) == len(theirs) and all(ours[axis] == 1 for axis in others) and others:
            # A single plane that lies on one of a stack's is matched with that one.
            at = layer.world_to_data(own.data_to_world((0,) * own.ndim))
            cut = [
                slice(round(at[a]), round(at[a]) + 1) if a in others else slice(None)
                for a in range(len(ours))
            ]
            plane = unwrap(levels[0])[tuple(cut)]
            levels, theirs = ([plane], ours) if plane.shape == ours else (levels, theirs)
        if ours != theirs or layer.rgb != self.rgb:
            shapes = f"'{own.name}' has shape {ours}, and '{layer.name}' has {theirs}"
            raise ValueError(
                f"The layers do not match: {shapes if ours != theirs else 'only one is in colour'}"
            )
        return replace(self, levels=levels, instrument=origin.instrument_of(layer))

    def channels(self) -> dict[str, Any]:
        """The stack of planes of each colour, or of each entry of its last short axis."""
        stack = unwrap(self.levels[0]).transpose(self.order)
        if self.rgb:
            return {name: stack[..., i] for i, name in enumerate("RGB")}
        short = [axis for axis, size in enumerate(stack.shape[:-2]) if 1 < size <= MOST_CHANNELS]
        if not short:
            return {"Value": stack}
        return {f"Channel {i}": one for i, one in enumerate(np.moveaxis(stack, short[-1], 0))}

    def placed(self, layer: Any, planes: list[Any], corner: tuple[int, int]) -> tuple[Any, Any]:
        """The data and `translate` of a layer that lies on the plane in view, from `corner` on."""
        data = np.stack(planes, axis=-1) if self.rgb else planes[0]
        offset = np.zeros(layer.ndim)
        offset[list(self.order[: layer.ndim])] = (*self.view, *corner)
        geometry = Affine(
            layer.scale, layer.translate, rotate=layer.rotate, shear=layer.shear, ndim=layer.ndim
        )
        return data[(None,) * len(self.view)].transpose(np.argsort(self.order)), geometry(offset)


def metadata_for(source: Any, settings: dict[str, Any]) -> dict[str, Any]:
    return {
        **{key: value for key, value in source.metadata.items() if key not in (CHANNEL, MATRICES)},
        origin.FILE: origin.origin_of(source),
        "despeckle": {"source": source.name, "source_id": str(source.unique_id), **settings},
    }


def add_plane(
    viewer: Any,
    source: Any,
    data: Any,
    translate: Any,
    name: str,
    settings: dict[str, Any],
    **look: Any,
) -> Any:
    """A layer at `translate` that looks like `source` but for `look`. A lazy one is hidden."""
    layer = viewer.add_image(
        data,
        name=name,
        translate=translate,
        multiscale=isinstance(data, list),
        cache=False,  # lazy results have their own, which is smaller
        visible=False,  # or napari would compute the first plane, wherever the view is
        affine=source.affine.affine_matrix,
        metadata=metadata_for(source, settings),
        **{key: getattr(source, key) for key in APPEARANCE} | look,
    )
    layer.contrast_limits_range = source.contrast_limits_range
    layer.visible = isinstance(data, np.ndarray)
    if layer.rgb and layer.dtype != source.dtype:  # napari's thumbnail takes floats for 0 to 1
        picture = source.thumbnail

        def keep_thumbnail(event: Any) -> None:
            if not np.array_equal(event.source.thumbnail, picture):
                with event.source.events.thumbnail.blocker(keep_thumbnail):
                    event.source.thumbnail = picture

        layer.events.thumbnail.connect(keep_thumbnail)
        layer.thumbnail = picture
    return layer


def can_hold(layer: Any, data: Any, source: Any) -> bool:
    """Whether a layer of ours can be used again for these data, which come from `source`."""
    is_pyramid = isinstance(data, list)
    has_form = (layer.ndim, layer.rgb, layer.multiscale) == (source.ndim, source.rgb, is_pyramid)
    return has_form and not (is_pyramid and len(data) != len(layer.data))


def dress(layer: Any, source: Any, translate: Any) -> None:
    """Make a layer look as `add_plane` would have made it, but for its blending."""
    layer.contrast_limits_range = source.contrast_limits_range
    wanted = {key: getattr(source, key) for key in APPEARANCE if key not in ("rgb", "blending")}
    for key, value in (wanted | {"translate": translate}).items():
        now = getattr(layer, key)
        if not (now == value if key == "colormap" else np.array_equal(now, value)):
            setattr(layer, key, value)
    if not np.array_equal(layer.affine.affine_matrix, source.affine.affine_matrix):
        layer.affine = source.affine.affine_matrix


def make_room_for_peaks(layer: Any) -> None:
    """Raise the upper contrast limit of a layer in memory, if much of its light lies far above."""
    pixels = np.ma.filled(layer.data, np.nan).ravel()
    some = pixels[:: -(-pixels.size // _MOST_SAMPLED) | 1]  # odd, to meet every column
    if layer.rgb or not (some := some[np.isfinite(some)]).size:
        return
    (low, high), peaks = layer.contrast_limits, float(np.quantile(some, _PEAKS))
    if peaks - low > _BURNT_OUT * (high - low):
        first, last = layer.contrast_limits_range
        layer.contrast_limits_range = first, max(last, float(some.max()))
        layer.contrast_limits = low, peaks


def cover_blending(position: int, source: Any) -> str:
    """Of channels that must hide what lies under them, the first covers, and the others add."""
    return "additive" if position and source.blending == "additive" else "translucent_no_depth"


def itself(proxy: Any) -> Any:
    """napari hands plugins a new proxy at each access."""
    return getattr(proxy, "__wrapped__", proxy)


def settings_of(layer: Any) -> dict[str, Any]:
    settings = layer.metadata.get("despeckle")
    return settings if isinstance(settings, dict) else {}


def is_preview(layer: Any) -> bool:
    return settings_of(layer).get("function") == PREVIEW


def origin_of(layer: Any, viewer: Any) -> Any:
    """The layer that this one was made from, if it is still there."""
    wanted = None if layer is None else settings_of(layer).get("source_id")
    return (
        next((one for one in viewer.layers if str(one.unique_id) == wanted), None)
        if wanted
        else None
    )


def clean_origin_of(layer: Any, viewer: Any) -> Any:
    """The layer to which noise was added to make this one."""
    is_noisy = layer is not None and settings_of(layer).get("function") == "add_noise"
    return origin_of(layer, viewer) if is_noisy else None
