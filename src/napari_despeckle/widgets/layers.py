"""From an image layer to arrays, and from a result back to a layer that looks like its source."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Progress
from ..stacks import pyramid
from ..stacks.containers import as_lazy, is_lazy, unwrap

#: process(array, level, channel_axis=..., progress=...) filters one level of a layer.
Process = Callable[..., Any]

_APPEARANCE = (
    *("scale", "translate", "rotate", "shear", "units", "axis_labels"),
    *("colormap", "blending", "contrast_limits", "gamma", "opacity"),
    *("interpolation2d", "interpolation3d", "rendering", "projection_mode", "rgb"),
)
_TRIAL_SIDE = 128


@dataclass(frozen=True)
class Source:
    """What a run needs of a layer, taken on the GUI thread and safe to use on any other."""

    levels: list[Any]
    rgb: bool
    #: The index of the plane in view.
    view: tuple[int, ...]

    @classmethod
    def of(cls, layer: Any, viewer: Any) -> "Source":
        levels = list(layer.data) if layer.multiscale else [layer.data]
        position = layer.world_to_data(viewer.dims.point)[:-2]
        view = (
            int(np.clip(round(p), 0, n - 1))
            for p, n in zip(position, levels[0].shape, strict=False)
        )
        return cls(levels, bool(layer.rgb), tuple(view))

    @property
    def is_deferred(self) -> bool:
        """Whether its result is lazy."""
        return bool(self.view) or len(self.levels) > 1 or is_lazy(unwrap(self.levels[0]))

    def planes_in_view(self) -> list[Any]:
        """One plane, or three for colour. Nothing is read."""
        plane = unwrap(self.levels[0])[self.view]
        return [plane[..., i] for i in range(3)] if self.rgb else [plane]

    def result(self, process: Process, progress: Progress) -> Any:
        """The data of the result layer."""
        if not self.is_deferred:
            return self._processed(unwrap(self.levels[0]), 0, process, progress)
        # napari will compute on the GUI thread. A trial here does the compiling first.
        corner = self.planes_in_view()[0][:_TRIAL_SIDE, :_TRIAL_SIDE]
        process(np.asarray(corner), 0, channel_axis=None, progress=progress)
        levels = [as_lazy(level, self.rgb) for level in self.levels]
        if len(levels) == 1 and max(levels[0].shape[len(self.view) :]) > pyramid.LARGE:
            levels = pyramid.decimated(levels[0], self.rgb)
        results = [self._processed(level, i, process, None) for i, level in enumerate(levels)]
        return results if len(results) > 1 else results[0]

    def _processed(
        self, array: Any, level: int, process: Process, progress: Progress | None
    ) -> Any:
        if not self.rgb:
            return process(array, level, channel_axis=None, progress=progress)
        colour = process(array[..., :3], level, channel_axis=-1, progress=progress)
        if array.shape[-1] == 3:
            return colour
        if array.dtype.kind in "iu":
            # napari reads a float alpha as 0 to 1, so only the source's type shows it rightly.
            limits = np.iinfo(array.dtype)
            colour = colour.round().clip(limits.min, limits.max).astype(array.dtype)
        return np.concatenate([colour, array[..., 3:].astype(colour.dtype)], axis=-1)


def add_result(viewer: Any, source: Any, data: Any, suffix: str, settings: dict[str, Any]) -> Any:
    layer = viewer.add_image(
        data,
        name=f"{source.name} {suffix}",
        multiscale=isinstance(data, list),
        affine=source.affine.affine_matrix,
        metadata={**source.metadata, "despeckle": {"source": source.name, **settings}},
        **{name: getattr(source, name) for name in _APPEARANCE},
    )
    layer.contrast_limits_range = source.contrast_limits_range
    return layer
