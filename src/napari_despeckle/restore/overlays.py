"""Text and calipers that were burnt into an ultrasound picture.

A stroke is sharper than coarse speckle can be, and far brighter than its surroundings.
"""

import numpy as np

from .._types import Mask
from ..noise.models import Ultrasound, correlation_per_axis
from ..numerics.smoothing import masked_blur
from .prior import Observed

# In deviations of the speckle: how far ink stands over its finest blur, and over the background.
_SHARP, _BRIGHT = 2.2, 4.0
# Speckle that is finer than this is as sharp as ink.
_FINEST = 0.5
#: In pixels.
REACH = 24


def overlays(seen: Observed, model: Ultrasound, level: float) -> Mask | None:
    """The ink, with the rim that antialiasing or resizing gave it."""
    if seen.values.ndim == 3 or max(correlation_per_axis(model, 2)) < _FINEST:
        return None
    x = np.clip((seen.values - level) / model.sigma, -1e6, 1e6).astype(np.float32)
    local = 1.0 if seen.field is None else np.maximum(seen.field, 1)
    sharp = x - masked_blur(0.8, seen.valid)(x) > _SHARP * local
    if not sharp.any():
        return None
    from scipy import ndimage  # slow to import

    known = ~ndimage.binary_dilation(sharp, iterations=2) & (
        True if seen.valid is None else seen.valid
    )
    bright = x - masked_blur(4.0, known)(x) > _BRIGHT * local
    ink = ndimage.binary_dilation(sharp & bright, iterations=4, mask=bright)
    return np.asarray(ndimage.binary_dilation(ink, np.ones((3, 3), bool))) if ink.any() else None
