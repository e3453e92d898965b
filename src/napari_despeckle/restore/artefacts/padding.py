"""Padding: constant regions that the noise cannot have made. They come back as they were."""

from dataclasses import dataclass

import numpy as np

from ..._types import Array, Mask
from ...noise.likelihood import normalised
from ...numerics.blur.padding import interpolated_rim, unblurred_regions
from ...numerics.padding import MIXED, constant_regions, is_constant, padding_of, widened
from ...numerics.smoothing import masked_blur
from .clipping import at_bounds, within_reach
from .step import Prepared, Step

#: A pixel is mixed with padding if it lies so many times further from the data's local mean than
#: they do. The blur that gives that mean has this width in pixels.
_MIXED_LEAD, _INNER_SIGMA = 5.0, 2.0
#: A blur of this width reaches no other slice.
_WITHIN_SLICE = 0.1


@dataclass(frozen=True)
class Padding(Step):
    typical: float

    def prepare(self, tile: Prepared) -> None:
        side, reach = self.noise.family.padding_rule(self.typical)
        padding = padding_of(tile.source, side, reach)
        if padding is not None and self.noise.empty_value is not None:
            padding &= tile.source != self.noise.empty_value
        clipped = None if padding is None else at_bounds(tile.measured, self.noise)
        if padding is not None and clipped is not None and (padding & clipped).any():
            # Where noise fades into a bound, the prior sees it. Its solid core still comes back.
            padding &= ~within_reach(tile.seen, clipped, self.noise)
            tile.keep(constant_regions(tile.measured, side))
        tile.hide(padding)
        if padding is not None and padding.any():
            tile.hide(self._mixed(tile, padding))
        tile.is_empty = is_constant(tile.seen.values, tile.seen.valid)

    def _mixed(self, tile: Prepared, padding: Mask) -> Mask | None:
        """The pixels beside the padding that lie too far from the data further in to be data."""
        values, valid, _ = tile.seen
        assert valid is not None
        inner = valid & ~widened(padding, MIXED)
        if not inner.any():
            return None
        blur = masked_blur(
            np.array([_WITHIN_SLICE, _INNER_SIGMA, _INNER_SIGMA])[-values.ndim :], inner
        )
        unit = float(self.noise.family.deviation(np.array(self.typical))) or 1.0
        scaled = normalised(values, self.typical, unit)
        level = blur(scaled)
        squares = np.square(scaled - level)
        spread = np.maximum(blur(squares), (self.noise.family.quantum / unit) ** 2)
        mixed = valid & ~inner & widened(inner, MIXED) & (squares > _MIXED_LEAD**2 * spread)
        return mixed if mixed.any() else None


@dataclass(frozen=True)
class PaddingUnderBlur(Step):
    """Only what is saturated or has a sharp rim. A region that fades out is part of the scene.

    The pixels beside padding are no data either, and get the scene that is solved for under them.
    """

    typical: float
    #: How far noise takes a pixel from black.
    dark_sigma: float
    saturation: float

    def prepare(self, tile: Prepared) -> None:
        values, valid, _ = tile.seen
        if is_constant(values, valid):
            tile.is_empty = True
            return
        unblurred = unblurred_regions(values, valid, self.typical, self.dark_sigma, self.saturation)
        tile.seen = tile.seen.without(unblurred)
        tile.saturated = unblurred & (values >= self.saturation)
        if (padding := unblurred & ~tile.saturated).any():
            tile.hide(padding)
            inner = tile.seen.without(interpolated_rim(padding))
            tile.seen = inner if inner.valid is not None and inner.valid.any() else tile.seen
        tile.is_empty = not (values < self.saturation)[tile.seen.valid].any()

    def finish(self, tile: Prepared, result: Array) -> Array:
        """A saturated core would otherwise lie dark within its sharpened rim."""
        if tile.saturated is not None:
            np.maximum(result, tile.measured, out=result, where=tile.saturated, casting="same_kind")
        return result
