"""The bounded, deterministic sample of a plane from which its settings are estimated."""

from typing import Any

import numpy as np

from .._types import Array
from .containers import is_lazy
from .holes import Pixels

_BAND = 72
_WINDOWS = 36
_MOST_PLANES = 8


class Sampler:
    """A grid of about 36 windows of 72 x 72 pixels, or all of a plane that is no larger."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        # A narrow plane makes up for it with more bands along its length.
        self._starts = [
            _band_starts(size, max(6, _WINDOWS * _BAND // max(other, _BAND)))
            for size, other in (shape, shape[::-1])
        ]

    def take(self, planes: Any) -> Any:
        """The sampled rows and columns of the last two axes, side by side."""
        for axis, starts in zip((-2, -1), self._starts, strict=True):
            if starts is not None:
                after = (slice(None),) * (-1 - axis)
                bands = [planes[(..., slice(start, start + _BAND), *after)] for start in starts]
                masked = isinstance(planes, np.ma.MaskedArray)
                planes = (np.ma.concatenate if masked else np.concatenate)(bands, axis)
        return planes

    def windows(self, taken: Array, nodata: float | None) -> Array:
        """One plane's `take` as (n, height, width) float64 windows, with NaN in the holes."""
        rows, columns = (1 if starts is None else len(starts) for starts in self._starts)
        grid = Pixels.read(taken, nodata).with_nan().reshape(rows, len(taken) // rows, columns, -1)
        return grid.swapaxes(1, 2).reshape(rows * columns, grid.shape[1], -1)


def _band_starts(size: int, bands: int) -> list[int] | None:
    if size <= bands * _BAND:
        return None
    return [(2 * i + 1) * size // (2 * bands) - _BAND // 2 for i in range(bands)]


def sample_of(plane: Array, nodata: float | None) -> Array:
    sampler = Sampler(plane.shape)
    return sampler.windows(sampler.take(plane), nodata)


def pooled_sample(planes: Any, nodata: float | None) -> Array:
    """The windows of up to eight evenly spaced planes of a NumPy or dask stack."""
    sampler = Sampler(planes.shape[-2:])
    count = int(np.prod(planes.shape[:-2]))
    picks = (2 * np.arange(min(count, _MOST_PLANES)) + 1) * count // (2 * min(count, _MOST_PLANES))
    taken = [sampler.take(planes[np.unravel_index(i, planes.shape[:-2])]) for i in picks]
    return np.concatenate(
        [sampler.windows(t.compute() if is_lazy(t) else t, nodata) for t in taken]
    )


def says_little(windows: Array) -> bool:
    """Whether a sample fell almost wholly on holes or padding."""
    return bool(np.count_nonzero(np.abs(np.diff(windows)) > 0) < min(1000, windows.size // 8))
