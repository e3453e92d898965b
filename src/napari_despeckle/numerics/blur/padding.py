"""Constant regions that no blur can explain, and that would ring if they were taken as data."""

import numpy as np
from scipy import ndimage

from ..._types import Array, Mask
from ..padding import constant_regions


def saturation_of(sample: Array) -> float:
    """The sample's highest value if pixels pile up there, or else infinity."""
    known = sample[~np.isnan(sample)]
    top = known.max(initial=-np.inf)
    return float(top) if np.count_nonzero(known == top) > max(25, 0.001 * known.size) else np.inf


def unblurred_regions(
    values: Array, valid: Mask | None, typical: float, sigma: float, saturation: float
) -> Mask:
    """Saturated regions, and padding: its rim jumps by much of a `typical` value and the noise.

    A constant region that fades into its surroundings is a part of the scene.
    """
    regions = constant_regions(values, 5, reach=10)
    if regions is None:
        return np.zeros(values.shape, bool)
    known = np.ones(values.shape, bool) if valid is None else valid
    labels, count = ndimage.label(regions & known)
    constants = np.zeros(count + 1)
    constants[labels] = values
    rim = ndimage.maximum_filter(labels, 3) * (known & ~regions)
    steps = np.bincount(rim.ravel(), np.abs(values - constants[rim]).ravel(), count + 1)
    jump = 0.15 * abs(typical) + 2 * sigma
    is_unblurred = (steps > jump * np.bincount(rim.ravel(), None, count + 1)) | (
        constants >= saturation
    )
    is_unblurred[0] = False
    return np.asarray(is_unblurred[labels])
