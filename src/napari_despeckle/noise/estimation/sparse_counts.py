"""Images in which most pixels count no photon.

Their empty stretches look like padding, and no patch shows their noise: it holds too few photons,
or else a spot. What gives them away is the lone count, a pixel above the lowest value amid eight
that hold it, or spots that fade out into single counts.
"""

from functools import cached_property

import numpy as np

from ..._types import Array
from ..families import Poisson
from ..statistics import median, quantiles
from .constants import SPARSE

#: A lit pixel with so many empty neighbours is a tip of its spot.
_TIP = 5


class SparseCounts:
    """The test, on (n, height, width) windows in which NaN marks a hole."""

    def __init__(self, windows: Array) -> None:
        self._windows, self._zero = windows, float(np.fmin.reduce(windows, None))
        is_empty = windows == self._zero
        self._empty = np.count_nonzero(is_empty)
        #: For each lit pixel: its height over the empty value, and its empty neighbours.
        self._heights, self._around = np.empty(0), np.empty(0, np.uint8)
        if self._empty >= SPARSE.least_empty * windows.size:
            empty, inner = is_empty.view(np.uint8), windows[:, 1:-1, 1:-1]
            rows = empty[:, :-2] + empty[:, 1:-1] + empty[:, 2:]
            around = rows[..., :-2] + rows[..., 1:-1] + rows[..., 2:]
            lit = np.flatnonzero(inner > self._zero)
            self._heights, self._around = inner.take(lit) - self._zero, around.take(lit)
        self._lone = np.count_nonzero(self._around == 8)

    @property
    def empty_value(self) -> float | None:
        """The value of a pixel without photons, if areas of it are data."""
        return self._zero if self._has_lone_counts or self._shows_only_spots else None

    def model(self) -> Poisson | None:
        """Photon noise, if the whole image is that sparse."""
        is_dim = self._has_lone_counts and self._lone >= SPARSE.lone_per_lit * self._heights.size
        if is_dim and self._is_mostly_empty:
            return Poisson(self._gain_of_counts(), offset=self._zero)
        # A spot's tips hold a photon each, or hardly more.
        return Poisson(median(self._tips), offset=self._zero) if self._shows_only_spots else None

    @property
    def _has_lone_counts(self) -> bool:
        return bool(self._lone >= max(SPARSE.fewest_lone, SPARSE.least_rate * self._empty))

    @property
    def _is_mostly_empty(self) -> bool:
        return bool(self._empty >= SPARSE.empty_per_lit * self._heights.size)

    @property
    def _tips(self) -> Array:
        return np.asarray(self._heights[self._around >= _TIP])

    @cached_property
    def _shows_only_spots(self) -> bool:
        """Whether all that is lit is too small to hold a patch, and fades out."""
        if not (self._is_mostly_empty and self._tips.size):
            return False
        are_small = np.mean(self._around > 0) > SPARSE.fringe_per_lit
        (peak,) = quantiles(self._heights, SPARSE.peak_quantile)
        return bool(are_small and median(self._tips) < SPARSE.faded * peak)

    def _gain_of_counts(self) -> float:
        """A counter's is its smallest step.

        For pulses of uneven height, it follows from two neighbours of one mean:
        E[(a - b)²] = gain * E[a + b], counted from the empty value.
        """
        heights = self._heights
        if np.mean(heights == heights.min()) > SPARSE.single:
            return float(heights.min())
        # A hot pixel would rule the second moment.
        counts = np.minimum(self._windows - self._zero, SPARSE.most_height * median(heights))
        a, b = counts[:, 1:], counts[:, :-1]
        return float(np.nansum((a - b) ** 2) / np.nansum(a + b))
