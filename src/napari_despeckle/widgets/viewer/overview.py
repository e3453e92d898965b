"""The coarse levels of a huge plane. Where its file has none, they take a pass over all of it.

napari asks for them on the GUI thread, so that pass runs in the background, and the layer fills in.
"""

import threading
from collections.abc import Sequence
from typing import Any

import dask.array as da
import napari
import numpy as np
from cachetools import LRUCache
from qtpy.QtCore import QTimer

from ..._types import Array
from ...stacks import pyramid

# In pixels: a plane of which one pass is quick, and the longest side that is kept in memory.
_QUICK, _KEPT = 2**25, 4096
_PLANES: LRUCache[Any, Any] = LRUCache(2**29, getsizeof=lambda filling: filling.pixels.nbytes)
_LOCK = threading.Lock()


class _Filling:
    """Every `step`th pixel of a plane, band by band."""

    def __init__(self, plane: Any, step: int) -> None:
        self._plane, self._step = plane, step
        self.pixels = np.zeros(plane[::step, ::step].shape, plane.dtype)
        self.error: Exception | None = None
        self.thread = threading.Thread(target=self._fill, name="despeckle-overview", daemon=True)
        self.thread.start()

    def _fill(self) -> None:
        step = self._step
        rows = -(-self._plane.chunksize[0] // step)
        try:
            for first in range(0, len(self.pixels), rows):
                if not threading.main_thread().is_alive():
                    return
                band = self._plane[first * step : (first + rows) * step : step, ::step]
                self.pixels[first : first + rows] = band.compute(scheduler="synchronous")
        except Exception as error:
            self.error = error


class Coarse:
    """One level, as an array. On the GUI thread it gives what is there, and elsewhere it waits."""

    def __init__(self, finest: Any, axes: Sequence[int], kept: int, step: int) -> None:
        self._finest, self._first, self._kept, self._step = finest, axes[0], kept, step
        #: The same pixels as a dask array, for computing with.
        self.exact = finest[
            tuple(slice(None, None, step if a in axes else 1) for a in range(finest.ndim))
        ]
        self.shape, self.dtype, self.ndim, self.size = (
            self.exact.shape,
            finest.dtype,
            finest.ndim,
            self.exact.size,
        )
        self._is_watched = False

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        """napari keeps what this returns, so it is a view that goes on filling in."""
        return np.array(self[()], dtype, copy=copy)

    def __getitem__(self, key: Any) -> Array:
        key = key if isinstance(key, tuple) else (key,)
        key, first = key + (slice(None),) * (self.ndim - len(key)), self._first
        leading = [
            np.arange(size)[part] for size, part in zip(self.shape[:first], key, strict=False)
        ]
        if any(part.size != 1 for part in leading):
            return np.asarray(self.exact[key])
        index = tuple(int(part.item()) for part in leading)
        with _LOCK:
            if (filling := _PLANES.get((self._finest.name, index))) is None:
                filling = _PLANES[self._finest.name, index] = _Filling(
                    self._finest[index], self._kept
                )
        if threading.current_thread() is not threading.main_thread():
            filling.thread.join()
        elif filling.thread.is_alive() and not self._is_watched:
            self._is_watched = True
            QTimer.singleShot(400, self._redraw)
        if filling.error:
            raise filling.error
        step = self._step // self._kept
        pixels = filling.pixels[::step, ::step][key[first:]]
        return np.asarray(pixels[(None,) * sum(part.ndim for part in leading)])

    def _redraw(self) -> None:
        self._is_watched = False
        for layer in getattr(napari.current_viewer(), "layers", ()):
            if getattr(layer, "multiscale", False) and any(level is self for level in layer.data):
                layer.refresh()


def levels_of(data: da.Array, overviews: Sequence[Any], axes: Sequence[int]) -> list[Any]:
    if overviews and max(overviews[-1].shape[axis] for axis in axes) <= _KEPT:
        return [data, *overviews]
    levels, sides = pyramid.decimated(data, axes), [data.shape[axis] for axis in axes]
    if sides[0] * sides[1] <= _QUICK or axes[1] != axes[0] + 1:
        return levels
    kept = next(2**i for i in range(1, 64) if max(sides) <= _KEPT * 2**i)
    return [one if 2**i < kept else Coarse(data, axes, kept, 2**i) for i, one in enumerate(levels)]
