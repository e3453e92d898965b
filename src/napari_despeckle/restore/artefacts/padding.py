"""Padding: constant regions that the noise cannot have made. They come back as they were."""

from dataclasses import dataclass

import numpy as np

from ..._types import Array
from ...numerics.blur.padding import interpolated_rim, unblurred_regions
from ...numerics.padding import constant_regions, is_constant
from .clipping import at_bounds, within_reach
from .step import Prepared, Step


@dataclass(frozen=True)
class Padding(Step):
    typical: float

    def prepare(self, tile: Prepared) -> None:
        side, reach = self.noise.family.padding_rule(self.typical)
        padding = constant_regions(tile.source, side, reach)
        if padding is not None and self.noise.empty_value is not None:
            padding &= tile.source != self.noise.empty_value
        clipped = None if padding is None else at_bounds(tile.measured, self.noise)
        if padding is not None and clipped is not None and (padding & clipped).any():
            # Where noise fades into a bound, the prior sees it. Its solid core still comes back.
            padding &= ~within_reach(tile.seen, clipped, self.noise)
            tile.keep(constant_regions(tile.measured, side))
        tile.hide(padding)
        tile.is_empty = is_constant(tile.seen.values, tile.seen.valid)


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
