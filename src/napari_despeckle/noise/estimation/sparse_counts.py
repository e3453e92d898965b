"""Images of so few photons that most pixels count none.

Their empty stretches look like padding, and a patch holds too few photons to show their noise.
What gives them away is the lone count: a pixel above the lowest value, amid eight that hold it.
"""

import numpy as np

from ..._types import Array
from ..families import Poisson
from .constants import SPARSE


class SparseCounts:
    """The test, on (n, height, width) windows in which NaN marks a hole."""

    def __init__(self, windows: Array) -> None:
        self._windows, self._zero = windows, float(np.fmin.reduce(windows, None))
        is_empty = windows == self._zero
        self._empty, self._lone = np.count_nonzero(is_empty), 0
        if self._empty >= SPARSE.least_empty * windows.size:
            empty = is_empty.view(np.uint8)
            rows = empty[:, :-2] + empty[:, 1:-1] + empty[:, 2:]
            around = rows[..., :-2] + rows[..., 1:-1] + rows[..., 2:]
            self._lone = int(np.sum((around == 8) & (windows[:, 1:-1, 1:-1] > self._zero)))

    @property
    def empty_value(self) -> float | None:
        """The value of a pixel without photons, if lone counts show that areas of it are data."""
        fewest = max(SPARSE.fewest_lone, SPARSE.least_rate * self._empty)
        return self._zero if self._lone >= fewest else None

    def model(self) -> Poisson | None:
        """Photon noise, if the whole image is that sparse.

        A counter's gain is its smallest step. For pulses of uneven height, it follows from two
        neighbours of one mean: E[(a - b)²] = gain * E[a + b], counted from the empty value.
        """
        if self.empty_value is None:
            return None
        counts = self._windows - self._zero
        lit = np.count_nonzero(counts > 0)
        if self._empty < SPARSE.empty_per_lit * lit or self._lone < SPARSE.lone_per_lit * lit:
            return None
        heights = counts[counts > 0]
        if np.mean(heights == heights.min()) > SPARSE.single:
            return Poisson(float(heights.min()), offset=self._zero)
        # A hot pixel would rule the second moment.
        counts = np.minimum(counts, SPARSE.most_height * np.median(heights))
        a, b = counts[:, 1:], counts[:, :-1]
        return Poisson(float(np.nansum((a - b) ** 2) / np.nansum(a + b)), offset=self._zero)
