"""The bounded, deterministic sample of a plane from which its settings are estimated."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._types import Array
from .containers import is_lazy
from .holes import Pixels

_BAND = 72
_BANDS = 6
_MOST_PLANES = 8


def joined(array: Any, bands: Sequence[Sequence[slice]]) -> Any:
    """For each of the last axes of a NumPy or dask array, these bands of it, side by side."""
    for axis, along in enumerate(bands, -len(bands)):
        pieces = [array[(..., band, *[slice(None)] * (-1 - axis))] for band in along]
        join = np.ma.concatenate if isinstance(array, np.ma.MaskedArray) else np.concatenate
        array = join(pieces, axis) if len(pieces) > 1 else pieces[0]
    return array


class Sampler:
    """A grid of about 36 windows of 72 x 72 pixels, or all of a plane that is no larger.

    A volume gives 9 windows from each of 8 slices. These come in pairs of neighbours, which follow
    each other in the sample and show the noise's correlation across slices.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        *depth, height, width = shape
        least = _BANDS // 2 if depth else _BANDS
        self._bands = [
            *(bands_of(size, 2, min(_MOST_PLANES, size) // 2 or 1) for size in depth),
            # A narrow plane makes up for it with more bands along its length.
            *(
                bands_of(size, _BAND, max(least, least**2 * _BAND // max(other, _BAND)))
                for size, other in ((height, width), (width, height))
            ),
        ]

    def take(self, planes: Any) -> Any:
        """The sampled parts of the spatial axes, side by side."""
        return joined(planes, self._bands)

    def windows(self, taken: Array, nodata: float | None) -> Array:
        """One plane's `take` as (n, height, width) float64 windows, with NaN in the holes."""
        rows, columns = (len(along) for along in self._bands[-2:])
        height, width = taken.shape[-2] // rows, taken.shape[-1] // columns
        grid = Pixels.read(taken, nodata).with_nan().reshape(-1, rows, height, columns, width)
        return grid.transpose(1, 3, 0, 2, 4).reshape(-1, height, width)


def bands_of(size: int, width: int, count: int) -> list[slice]:
    if size <= count * width:
        return [slice(0, size)]
    starts = ((2 * i + 1) * size // (2 * count) - width // 2 for i in range(count))
    return [slice(start, start + width) for start in starts]


def sample_of(plane: Any, nodata: float | None) -> Array:
    """The windows of one NumPy or dask plane."""
    sampler = Sampler(plane.shape)
    taken = sampler.take(plane)
    return sampler.windows(taken.compute() if is_lazy(taken) else taken, nodata)


def pooled_sample(planes: Any, nodata: float | None) -> Array:
    """The windows of up to eight evenly spaced planes of a NumPy or dask stack."""
    count = int(np.prod(planes.shape[:-2]))
    picks = (2 * np.arange(min(count, _MOST_PLANES)) + 1) * count // (2 * min(count, _MOST_PLANES))
    chosen = (planes[np.unravel_index(i, planes.shape[:-2])] for i in picks)
    return np.concatenate([sample_of(plane, nodata) for plane in chosen])


def says_little(windows: Array) -> bool:
    """Whether a sample fell almost wholly on holes or padding."""
    enough = min(1000, windows.size // 8)
    glance_first = windows[:1], windows
    return all(np.count_nonzero(np.abs(np.diff(some)) > 0) < enough for some in glance_first)
