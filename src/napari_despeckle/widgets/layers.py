"""From an image layer to arrays, and from a result back to a layer that looks like its source."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from napari.utils.transforms import Affine

from .._types import Progress
from ..api import add_noise
from ..noise.models import Speckle
from ..stacks import pyramid
from ..stacks.axes import MOST_CHANNELS
from ..stacks.containers import as_lazy, unwrap

#: process(array, coarser, channel_axis=..., progress=...) filters one level of a layer, whose
#: pixels are `coarser` times as wide as the finest.
Process = Callable[..., Any]

PREVIEW = "preview"
_APPEARANCE = (
    *("scale", "rotate", "shear", "units", "axis_labels"),
    *("colormap", "blending", "contrast_limits", "gamma", "opacity"),
    *("interpolation2d", "interpolation3d", "rendering", "projection_mode", "rgb"),
)


def _plane_axes(shape: tuple[int, ...], shown: list[int]) -> list[int]:
    """The axes in view, unless the layer lacks one or it has so few entries that it is channels."""
    wide = [axis for axis, size in enumerate(shape) if size > MOST_CHANNELS]
    if len(shown) == 2 and set(shown) <= set(wide):
        return sorted(shown)
    return wide[-2:] if len(wide) >= 2 else [len(shape) - 2, len(shape) - 1]


def _levels(layer: Any) -> list[Any]:
    return list(layer.data) if layer.multiscale else [layer.data]


@dataclass(frozen=True)
class Source:
    """What a run needs of a layer, taken on the GUI thread and safe to use on any other."""

    levels: list[Any]
    rgb: bool
    #: The layer's axes, with those of the image plane last but for colour.
    order: tuple[int, ...]
    #: The index of the plane in view, along the other axes.
    view: tuple[int, ...]

    @classmethod
    def of(cls, layer: Any, viewer: Any) -> "Source":
        levels = _levels(layer)
        shape = levels[0].shape[: layer.ndim]
        shown = [axis - (viewer.dims.ndim - layer.ndim) for axis in viewer.dims.displayed[-2:]]
        plane = _plane_axes(shape, shown)
        others = [axis for axis in range(layer.ndim) if axis not in plane]
        position = layer.world_to_data(viewer.dims.point)
        view = tuple(int(np.clip(round(position[axis]), 0, shape[axis] - 1)) for axis in others)
        colour = [layer.ndim] if layer.rgb else []
        return cls(levels, bool(layer.rgb), (*others, *plane, *colour), view)

    @property
    def is_deferred(self) -> bool:
        """Whether its result is lazy."""
        return bool(self.view) or len(self.levels) > 1 or hasattr(self.levels[0], "chunks")

    def planes_in_view(self) -> list[Any]:
        """One plane, or three for colour. Nothing is read."""
        plane = unwrap(self.levels[0]).transpose(self.order)[self.view]
        return [plane[..., i] for i in range(3)] if self.rgb else [plane]

    @property
    def plane_axes(self) -> tuple[int, ...]:
        return self.order[len(self.view) :][:2]

    def matching(self, own: Any, layer: Any) -> "Source":
        """The same view of another `layer`, which must have the shape of this one, `own`."""
        levels = _levels(layer)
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
        return replace(self, levels=levels)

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

    def result(self, process: Process, progress: Progress) -> Any:
        """The data of the result layer."""
        if not self.is_deferred:
            return self._processed(unwrap(self.levels[0]), 1, process, progress)
        self._compile(process, progress)
        levels = [as_lazy(unwrap(level).transpose(self.order), self.rgb) for level in self.levels]
        if len(levels) == 1 and max(levels[0].shape[len(self.view) :]) > pyramid.LARGE:
            levels = pyramid.decimated(levels[0], self.rgb)
        back = tuple(np.argsort(self.order).tolist())
        rows = [level.shape[len(self.view)] for level in levels]
        results = [
            self._processed(level, rows[0] / size, process, None).transpose(back)
            for level, size in zip(levels, rows, strict=True)
        ]
        return results if len(results) > 1 else results[0]

    def _compile(self, process: Process, progress: Progress) -> None:
        """napari will compute a lazy result on the GUI thread. A trial here compiles first."""
        trial = add_noise(np.ones((64, 64)), Speckle(10), seed=0)
        with suppress(ValueError):  # the settings need not suit the trial
            process(trial, 1, channel_axis=None, progress=progress)

    def _processed(
        self, array: Any, coarser: float, process: Process, progress: Progress | None
    ) -> Any:
        if not self.rgb:
            return process(array, coarser, channel_axis=None, progress=progress)
        colour = process(array[..., :3], coarser, channel_axis=-1, progress=progress)
        if array.shape[-1] == 3:
            return colour
        if array.dtype.kind in "iu":
            # napari reads a float alpha as 0 to 1, so only the source's type shows it rightly.
            limits = np.iinfo(array.dtype)
            colour = colour.round().clip(limits.min, limits.max).astype(array.dtype)
        return np.concatenate([colour, array[..., 3:].astype(colour.dtype)], axis=-1)


def add_result(viewer: Any, source: Any, data: Any, suffix: str, settings: dict[str, Any]) -> Any:
    return add_plane(viewer, source, data, source.translate, f"{source.name} {suffix}", settings)


def add_plane(
    viewer: Any, source: Any, data: Any, translate: Any, name: str, settings: dict[str, Any]
) -> Any:
    """A layer that looks like `source`, and lies at `translate`."""
    layer = viewer.add_image(
        data,
        name=name,
        translate=translate,
        multiscale=isinstance(data, list),
        affine=source.affine.affine_matrix,
        metadata={
            **source.metadata,
            "despeckle": {"source": source.name, "source_id": str(source.unique_id), **settings},
        },
        **{key: getattr(source, key) for key in _APPEARANCE},
    )
    layer.contrast_limits_range = source.contrast_limits_range
    return layer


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


def signature_of(layer: Any) -> str:
    """Changes whenever a layer made from this one would have to be made anew to match it."""
    names = ("name", "scale", "rotate", "shear", "gamma")
    return repr(
        [
            layer.unique_id,
            layer.affine.affine_matrix,
            layer.colormap.name,
            *(getattr(layer, n) for n in names),
        ]
    )
