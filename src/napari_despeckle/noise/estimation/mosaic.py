"""Raw frames of a colour sensor, in which each 2 x 2 pixels lie behind different filters.

Neighbours then differ by their colours, which is neither scene nor noise. So the noise is estimated
and removed on the four sites: the planes of every second row and column.
"""

from collections.abc import Callable

import numpy as np

from ..._types import Array, Mask
from ..statistics import median
from .constants import MOSAIC

_SITES = [np.s_[..., y::2, x::2] for y in (0, 1) for x in (0, 1)]


def is_mosaic(windows: Array) -> bool:
    """Whether the sites of small squares differ along both axes, beyond their own variation."""
    side = MOSAIC.side
    rows, columns = (size // side for size in windows.shape[1:])
    if (count := len(windows) * rows * columns) < MOSAIC.fewest_squares:
        return False
    grid = windows[:, : rows * side, : columns * side].reshape(-1, rows, side, columns, side)
    chosen = np.arange(0, count, count // MOSAIC.most_squares | 1)
    squares = grid.swapaxes(2, 3)[np.unravel_index(chosen, (len(windows), rows, columns))]
    steps = (squares[:, :, 2:] - squares[:, :, :-2]).std(axis=(1, 2))
    if np.count_nonzero(is_varied := steps > 0) < MOSAIC.fewest_squares:
        return False
    # Second differences know nothing of slopes. Their sum over a site grows only with a pattern.
    for lines in squares[is_varied], squares[is_varied].swapaxes(1, 2):
        bends = (lines[..., :-2] + lines[..., 2:]) / 2 - lines[..., 1:-1]
        pattern = np.abs([bends[site].mean(axis=(1, 2)) for site in _SITES]).mean(axis=0)
        if median(pattern / steps[is_varied]) < MOSAIC.least_pattern:
            return False
    return True


def site_sample(windows: Array) -> Array:
    """The windows of the first site, then those of the second, and so on."""
    even = windows[:, : windows.shape[1] // 2 * 2, : windows.shape[2] // 2 * 2]
    return np.concatenate([even[site] for site in _SITES])


def by_sites(
    work: Callable[[Array, Mask | None], Array], values: Array, valid: Mask | None
) -> Array:
    """Do some work on each site of a tile, and put the results back in their places."""
    result = np.array(values, np.result_type(values, np.float32))
    for site in _SITES:
        known = None if valid is None else np.ascontiguousarray(valid[site])
        if values[site].size and (known is None or known.any()):
            result[site] = work(np.ascontiguousarray(values[site]), known)
    return result
