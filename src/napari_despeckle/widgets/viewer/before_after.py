"""Seeing what a result or the preview has changed: a split view, a flip, and what was removed."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..._types import Array
from ...jobs.figures import domain_of
from ...noise.domains import DOMAINS
from ...stacks import pyramid
from ...stacks.containers import as_lazy
from .layers import PREVIEW, Source, add_plane, exact_levels

#: The layers before and after, if there are both.
Pair = Callable[[], tuple[Any, Any] | None]
_GRIP_PIXELS = 14


def flip(before: Any, after: Any) -> None:
    after.visible = not after.visible
    before.visible = not (after.visible and before.blending == "additive")


class Split:
    """Left of a divider, a copy of the source covers the result."""

    def __init__(self, viewer: Any, pair: Pair) -> None:
        self._viewer, self._pair = viewer, pair
        self.cover: Any = None
        self._line: Any = None
        #: Where the divider is, as a share of the width.
        self.share = 0.5

    def show(self) -> bool:
        self.clear()
        if not (pair := self._pair()):
            return False
        viewer, before, selected = self._viewer, pair[0], set(self._viewer.layers.selection)
        self._before, self._source, pair[1].visible = before, Source.of(before, viewer), True
        self.cover = add_plane(
            viewer, before, self._cropped(), before.translate, "before", {"function": PREVIEW}
        )
        self.cover.blending, self.cover.visible = "translucent", True
        line = self._divider()
        self._line = viewer.add_vectors(
            line,
            name="divider",
            edge_color="yellow",
            vector_style="line",
            edge_width=np.linalg.norm(line[0, 1]) / 250,
            metadata={"despeckle": {"function": PREVIEW}},
            units=before.units[-2:],
        )
        viewer.layers.selection = selected
        viewer.mouse_drag_callbacks.append(self._drag)
        return True

    def clear(self) -> None:
        layers, self.cover, self._line = (self.cover, self._line), None, None
        for layer in layers:
            if layer is not None and layer in self._viewer.layers:
                self._viewer.layers.remove(layer)
        if layers[0] is not None:
            self._viewer.mouse_drag_callbacks.remove(self._drag)

    def holds(self, layer: Any) -> bool:
        return self.cover is not None and layer in (self.cover, self._line, self._before)

    @property
    def _width(self) -> int:
        return int(self._source.levels[0].shape[self._source.plane_axes[1]])

    def _cropped(self) -> Any:
        across = self._source.plane_axes[1]
        kept = [
            one if isinstance(one, np.ndarray) else as_lazy(one, self._source.plane_axes)
            for one in exact_levels(self._before)
        ]
        parts = [
            one[(slice(None),) * across + (slice(max(round(self.share * one.shape[across]), 2)),)]
            for one in kept
        ]
        return parts if len(parts) > 1 else parts[0]

    def _divider(self) -> Array:
        """From the top to the bottom, as a vector in the world."""
        down, across = self._source.plane_axes
        ends = np.zeros((2, self._before.ndim))
        ends[:, across], ends[:, down] = (
            round(self.share * self._width) - 0.5,
            (-0.5, self._source.levels[0].shape[down] - 0.5),
        )
        top, bottom = (np.array(self._before.data_to_world(end))[[down, across]] for end in ends)
        return np.array([[top, bottom - top]])

    def _column(self, event: Any) -> float:
        return float(self._before.world_to_data(event.position)[self._source.plane_axes[1]]) + 0.5

    def _drag(self, viewer: Any, event: Any) -> Iterator[None]:
        camera, across = getattr(viewer, "scene", viewer).camera, self._source.plane_axes[1]
        pixels = camera.zoom * abs(self._before.scale[across])
        if abs(self._column(event) - self.share * self._width) * pixels > _GRIP_PIXELS:
            return
        could_pan, camera.mouse_pan = camera.mouse_pan, False
        yield
        while event.type == "mouse_move" and self.cover is not None:
            self.share = float(np.clip(self._column(event) / self._width, 0, 1))
            self.cover.data, self._line.data = self._cropped(), self._divider()
            yield
        camera.mouse_pan = could_pan


def removed(
    before: Source, after: Source, corner: tuple[int, ...], nodata: float | None
) -> tuple[Any, str, tuple[float, float]]:
    """The ratio or the residual, lazily if either is lazy; which it is; and contrast limits.

    `after` lies at this `corner` of `before`.
    """
    domain, levels = domain_of(before.planes_in_view()[0], nodata, before.instrument), before.levels
    if len(after.levels) > len(levels):
        levels = pyramid.decimated(as_lazy(levels[0], before.plane_axes), before.plane_axes)
    is_ratio, parts = domain in DOMAINS and not DOMAINS[domain].is_logarithmic, []
    for noisy, result in zip(levels, after.levels, strict=False):
        noisy = noisy if isinstance(noisy, np.ndarray) else as_lazy(noisy, before.plane_axes)
        noisy = noisy[
            tuple(slice(at, at + size) for at, size in zip(corner, result.shape, strict=False))
        ].astype(np.float32)
        noisy, result = (noisy[..., :3], result[..., :3]) if before.rgb else (noisy, result)
        ratio = noisy / np.where(result > 0, result, np.nan) if is_ratio else None
        parts.append(noisy - result if ratio is None else DOMAINS[domain].to_intensity(ratio))
    plane = np.asarray(Source(parts[-1:], after.rgb, after.order, after.view).planes_in_view()[0])
    known = plane[np.isfinite(plane)]
    spread = float(np.quantile(np.abs(known - is_ratio), 0.99)) if known.size else 0.0
    limits = max(1 - spread, 0) if is_ratio else -(spread or 1), is_ratio + (spread or 1)
    return parts if len(parts) > 1 else parts[0], "ratio" if is_ratio else "residual", limits
