"""The sample from which a plane's noise is estimated, cut into patches."""

from functools import cached_property

import numpy as np

from ..._types import Array
from ...numerics.padding import MIXED, padding_of, widened
from ..patch_noise import SIDE
from .constants import SAMPLING
from .features import PatchGrid
from .periodograms import Periodograms
from .sparse_counts import SparseCounts


class Sample:
    """(n, height, width) float64 windows, in which NaN marks a hole.

    Padding counts as one, and so do the pixels that interpolation may have mixed it into.
    """

    def __init__(self, windows: Array, is_of_volume: bool = False) -> None:
        self.is_of_volume = is_of_volume
        self.counts = SparseCounts(windows)
        padding = padding_of(windows, SAMPLING.padding_side)
        self.windows = windows
        if padding is not None:
            self.windows = np.where(widened(padding, MIXED), np.nan, windows)
        #: None if too few patches fit.
        self.grid = _grid(self.windows)

    @cached_property
    def spectra(self) -> Periodograms | None:
        return Periodograms.of(self.grid) if self.grid else None


def _grid(windows: Array) -> PatchGrid | None:
    """A small sample gets more patches from four grids that overlap."""
    if min(windows.shape[1:]) < SIDE:
        return None
    if len(windows) > SAMPLING.many_windows:
        # The Thue-Morse sequence picks half of them, in a pattern that follows no rows or columns.
        grid = PatchGrid(windows[np.bitwise_count(np.arange(len(windows))) % 2 == 0])
        if np.count_nonzero(grid.usable) >= 2 * SAMPLING.enough_patches:
            return grid
    grid = PatchGrid(windows)
    if np.count_nonzero(grid.usable) < SAMPLING.enough_patches:
        half = SIDE // 2
        margins = [((0, 0), (y, half - y), (x, half - x)) for y in (0, half) for x in (0, half)]
        grid = PatchGrid(
            np.concatenate([np.pad(windows, m, constant_values=np.nan) for m in margins])
        )
    return grid if np.count_nonzero(grid.usable) >= 2 * SAMPLING.fewest_patches else None
