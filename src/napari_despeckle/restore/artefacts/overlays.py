"""Text and calipers that were burnt into a scanner's picture. They come back as they were.

A stroke is sharper than coarse speckle can be, and far brighter than its surroundings.
"""

from dataclasses import dataclass

import numpy as np

from ..._types import Mask
from ...noise.correlation import correlation_per_axis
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


@dataclass(frozen=True)
class Overlays(Step):
    typical: float
    reach = 24

    @property
    def applies(self) -> bool:
        return self.noise.family.is_scan

    def prepare(self, tile: Prepared) -> None:
        model = self.noise.family.model
        if tile.source.ndim == 2 and max(correlation_per_axis(model, 2)) >= _LEAST_CORRELATION:
            tile.hide(_strokes(tile.seen, model.sigma, self.typical))


def _strokes(seen: Observed, sigma: float, typical: float) -> Mask | None:
    """The overlays' pixels, with the rim that antialiasing or resizing gave them."""
    x = np.clip((seen.values - typical) / sigma, -1e6, 1e6).astype(np.float32)
    deviation = 1.0 if seen.sigma_map is None else np.maximum(seen.sigma_map, 1)
    sharp = x - masked_blur(_SHARP_SIGMA, seen.valid)(x) > _SHARP * deviation
    if not sharp.any():
        return None
    from scipy import ndimage  # slow to import

    background = seen.without(ndimage.binary_dilation(sharp, iterations=_MARGIN)).valid
    bright = x - masked_blur(_BRIGHT_SIGMA, background)(x) > _BRIGHT * deviation
    strokes = ndimage.binary_dilation(sharp & bright, iterations=_TRACED, mask=bright)
    if not strokes.any():
        return None
    return np.asarray(ndimage.binary_dilation(strokes, np.ones((3, 3), bool)))
