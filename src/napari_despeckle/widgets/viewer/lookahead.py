"""Keeping a lazy result from freezing the window: napari computes its planes on the GUI thread."""

import math
import threading
import weakref
from contextlib import suppress
from typing import Any

import numpy as np

from ...stacks.cache import CACHE_BYTES
from .layers import Source
from .plain_text import show_warning

_WATCHERS: "weakref.WeakKeyDictionary[Any, _Watcher]" = weakref.WeakKeyDictionary()
_AHEAD = (1, 2, -1, 3)
#: A larger group of planes, if it were computed early, could push the one in view out of the cache.
_LARGEST_EARLY_GROUP = CACHE_BYTES // 4


def watch(viewer: Any, layer: Any, spatial: tuple[int, ...], is_shown: bool = True) -> None:
    """For as long as the layer lives, whatever becomes of the dock that made it."""
    if not isinstance(layer.data, np.ndarray):
        _WATCHERS[layer] = _Watcher(viewer, layer, spatial)
    layer.visible = is_shown and not (layer in _WATCHERS and _WATCHERS[layer].hide_if_costly())


def _steps_ahead(data: Any, along: int, view: list[Any]) -> tuple[int, ...]:
    """Planes that are restored together take seconds, so their next group is begun early."""
    if not hasattr(data, "chunksize") or data.chunksize[along] == 1:
        return _AHEAD
    sides = zip(view, data.shape, data.chunksize, strict=True)
    pixels = math.prod(size if isinstance(at, slice) else chunk for at, size, chunk in sides)
    fits = pixels * data.dtype.itemsize <= _LARGEST_EARLY_GROUP
    return (*_AHEAD, data.chunksize[along]) if fits else _AHEAD


class _Watcher:
    # napari calls the listeners of its own modules first, and one of those computes the new view.
    __module__ = f"napari.{__name__}"

    def __init__(self, viewer: Any, layer: Any, spatial: tuple[int, ...]) -> None:
        self._viewer, self._layer, self._spatial = weakref.ref(viewer), weakref.ref(layer), spatial
        self._view = Source.of(layer, viewer, spatial).view
        self._wanted: list[Any] = []
        self._thread: threading.Thread | None = None
        self._has_hidden = False
        for event in viewer.dims.events.ndisplay, viewer.dims.events.order:
            event.connect(self._on_axes_changed, position="first")
            event.connect(self._on_axes_settled, position="last")
        viewer.dims.events.point.connect(self._look_ahead, position="last")
        self._look_ahead()

    def _both(self) -> tuple[Any, Any]:
        viewer, layer = self._viewer(), self._layer()
        return (
            (viewer, layer)
            if viewer and layer is not None and layer in viewer.layers
            else (None, None)
        )

    def _is_costly(self, viewer: Any, layer: Any) -> bool:
        """Whether the view cuts across the planes, so that all would be computed."""
        shown = {axis - (viewer.dims.ndim - layer.ndim) for axis in viewer.dims.displayed}
        shown = {axis for axis in shown if axis >= 0}
        return len(shown) > 2 or not shown <= set(self._spatial)

    def hide_if_costly(self) -> bool:
        viewer, layer = self._both()
        self._has_hidden = bool(viewer) and self._is_costly(viewer, layer)
        if self._has_hidden:
            layer.visible = False
            show_warning(
                f"'{layer.name}' was hidden because this view needs all of its planes, which may "
                "take minutes to compute. To compute them now, click its eye icon. You can also "
                "save the result and open the saved file."
            )
        return self._has_hidden

    def _on_axes_changed(self) -> None:
        if getattr(self._both()[1], "visible", False):
            self.hide_if_costly()

    def _on_axes_settled(self) -> None:
        viewer, layer = self._both()
        if viewer and self._has_hidden and not self._is_costly(viewer, layer):
            layer.visible, self._has_hidden = True, False

    def _look_ahead(self) -> None:
        viewer, layer = self._both()
        if not viewer or not self._view or self._is_costly(viewer, layer):
            return
        source = Source.of(layer, viewer, self._spatial)
        moves = np.subtract(source.view, self._view)
        axis, self._view = int(np.argmax(np.abs(moves))), source.view
        # Of a pyramid, the coarsest level is what every step needs.
        data, along = source.levels[-1], source.order[axis]
        index: list[Any] = [slice(None)] * data.ndim
        for other, at in zip(source.order, source.view, strict=False):
            index[other] = at * data.shape[other] // source.levels[0].shape[other]
        ahead = _steps_ahead(data, along, index)
        steps = (index[along] + step * (-1 if moves[axis] < 0 else 1) for step in ahead)
        keys = [
            (*index[:along], at, *index[along + 1 :]) for at in steps if 0 <= at < data.shape[along]
        ]
        self._wanted = [(data, key) for key in reversed(keys)]
        if not (self._thread and self._thread.is_alive()):
            self._thread = threading.Thread(target=self._fetch, name="despeckle-ahead")
            self._thread.start()

    def _fetch(self) -> None:
        """An error is left for the view to meet and report."""
        with suppress(Exception):
            while threading.main_thread().is_alive():
                data, key = self._wanted.pop()
                np.asarray(data[key])
