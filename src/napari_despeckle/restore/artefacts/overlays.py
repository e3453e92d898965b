"""Text and calipers that were burnt into a scanner's picture. They come back as they were.

They were drawn after the scan, so they lack its speckle. That shows in one of three ways:

- A stroke is sharper than coarse speckle can be, and far brighter than its surroundings.
- A stroke has one grey level all along, and stands out of its surroundings.
- A mark lies by itself on the blank screen, from which it rises abruptly.
"""

from dataclasses import dataclass

import numpy as np

from ..._types import Array, Mask
from ...noise.correlation import all_correlations
from ...numerics.padding import constant_regions, stacked, widened
from ...numerics.smoothing import masked_blur
from ..observed import Observed
from .step import Prepared, Step

# A stroke stands so many deviations of the speckle over a blur of so many pixels: first over the
# finest blur of the picture, and then over its background.
_SHARP, _SHARP_SIGMA = 2.2, 0.8
_BRIGHT, _BRIGHT_SIGMA = 4.0, 4.0
# In pixels: how far around sharp pixels the background is unknown, and how far a stroke is traced.
_MARGIN, _TRACED = 2, 4
# Speckle whose neighbours correlate less than this is as sharp as a stroke.
_LEAST_CORRELATION = 0.5
# A stroke of one grey level is so many pixels long, and both its sides lie so many deviations
# lower. That level is ink for so many pixels around it.
_RUN, _RIDGE, _INKED = 5, 1.5, 10
# There, ink is so many times as common as the levels that fall short of it by up to so much.
_LEAD, _SHORT = 2.0, 0.75
# In pixels: the side of a blank square, and how far the blank screen reaches between letters.
_BLANK, _BETWEEN = 5, 8
# Tissue fills a square of either side, in which under that share of the pixels lie within so many
# deviations of the blank. It reaches so many pixels further, into the tips of a fan.
_TISSUE, _ALIKE, _TIP = ((9, 0.01), (25, 0.25)), 0.25, 24
# A mark steps by so many deviations from one pixel to the next, and reaches so many pixels around.
_ABRUPT, _NEAR = 2.0, 8


@dataclass(frozen=True)
class Overlays(Step):
    typical: float
    reach = 24

    @property
    def applies(self) -> bool:
        return self.noise.family.is_scan

    def prepare(self, tile: Prepared) -> None:
        slices = tile.seen._replace(values=tile.source).slices()
        found = [self._in_plane(one) for one in slices]
        tile.hide(found[0] if tile.source.ndim == 2 else stacked(found, tile.source.shape))
        tile.is_empty = tile.seen.valid is not None and not tile.seen.valid.any()

    def _in_plane(self, seen: Observed) -> Mask | None:
        """The overlays' pixels, with the rim that antialiasing or resizing gave them."""
        model = self.noise.family.model
        x = np.clip((seen.values - self.typical) / model.sigma, -1e6, 1e6).astype(np.float32)
        deviation = 1.0 if seen.sigma_map is None else np.maximum(seen.sigma_map, 1)
        strokes = _even_strokes(x, deviation)
        if max(all_correlations(model)[-2:]) >= _LEAST_CORRELATION:
            strokes |= _sharp_strokes(x, deviation, seen)
        overlays = widened(strokes, 1) | _marks_on_blank(x)
        return overlays if overlays.any() else None


def _sharp_strokes(x: Array, deviation: Array | float, seen: Observed) -> Mask:
    sharp = x - masked_blur(_SHARP_SIGMA, seen.valid)(x) > _SHARP * deviation
    if not sharp.any():
        return np.asarray(sharp)
    from scipy import ndimage  # slow to import

    background = seen.without(ndimage.binary_dilation(sharp, iterations=_MARGIN)).valid
    bright = x - masked_blur(_BRIGHT_SIGMA, background)(x) > _BRIGHT * deviation
    return np.asarray(ndimage.binary_dilation(sharp & bright, iterations=_TRACED, mask=bright))


def _even_strokes(x: Array, deviation: Array | float) -> Mask:
    """Saturated speckle has one grey level too, but it reaches that by degrees."""
    rise = np.broadcast_to(_RIDGE * deviation, x.shape)
    runs = _ridges(x, rise) | _ridges(x.T, rise.T).T
    if not runs.any():
        return runs
    from scipy import ndimage

    side = 2 * _INKED + 1
    ink = ndimage.maximum_filter(np.where(runs, x, -np.inf), side)
    is_ink, is_short_of_it = runs | (x == ink), (ink - _SHORT < x) & (x < ink)
    lead = ndimage.uniform_filter(is_ink - np.float32(_LEAD) * is_short_of_it, side)
    runs &= lead > 0
    return np.asarray(is_ink & widened(runs, _INKED))


def _ridges(x: Array, rise: Array) -> Mask:
    """The middles of vertical runs of one value, beside which the picture drops at once."""
    found, half = np.zeros(x.shape, bool), _RUN // 2
    if len(x) < _RUN:
        return found
    same = x[1:] == x[:-1]
    count = len(x) - _RUN + 1
    starts = np.logical_and.reduce([same[k : k + count] for k in range(_RUN - 1)])
    # It spares the work on the blank screen.
    starts[:, 1:-1] &= (x[:count, 1:-1] > x[:count, :-2]) | (x[:count, 1:-1] > x[:count, 2:])
    rows, columns = np.nonzero(starts)
    along = rows[:, None] + np.arange(_RUN)

    def drop(offset: int) -> Array:
        beside = x[along, np.clip(columns + offset, 0, x.shape[1] - 1)[:, None]]
        return np.asarray(x[rows, columns] - beside.mean(axis=1))

    # One side is next to it, and the other lies within the width of a bold stroke.
    left, right = (np.max([drop(side * k) for k in (1, 2, 3)], axis=0) for side in (-1, 1))
    least = np.minimum(np.maximum(drop(-1), drop(1)), np.minimum(left, right))
    found[rows + half, columns] = least > rise[rows + half, columns]
    return found


def _marks_on_blank(x: Array) -> Mask:
    """The blank shows between letters, but not in tissue. Echoes in a black cavity fade in."""
    if (blank := constant_regions(x, _BLANK, _BETWEEN)) is None:
        return np.zeros(x.shape, bool)
    from scipy import ndimage

    nearest = ndimage.distance_transform_cdt(~blank, return_distances=False, return_indices=True)
    is_like_blank = (np.abs(x - x[tuple(nearest)]) < _ALIKE).astype(np.float32)
    cores = [ndimage.uniform_filter(is_like_blank, side) < share for side, share in _TISSUE]
    tissue = ndimage.binary_dilation(np.any(cores, 0), iterations=_TIP, mask=~blank)
    rest = ~(tissue | blank)
    steps = ndimage.morphological_gradient(x, footprint=ndimage.generate_binary_structure(2, 1))
    abrupt = rest & (steps > _ABRUPT)
    return np.asarray(ndimage.binary_dilation(abrupt, np.ones((3, 3)), _NEAR, mask=rest))
