"""A first guess of the scene under holes."""

import numpy as np

from .._types import Array, Mask


def filled(image: Array, valid: Mask | None, spacing: Array | None = None) -> Array:
    """The image with each hole set to its nearest datum, on pixels of this `spacing`."""
    if valid is None or valid.all():
        return image
    from scipy import ndimage  # slow to import

    nearest = ndimage.distance_transform_edt(
        ~valid, spacing, return_distances=False, return_indices=True
    )
    return np.asarray(image[tuple(nearest)])
