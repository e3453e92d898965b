"""What lies around the pixels of a plane. Its border is mirrored."""

import numpy as np

from .._types import Array

#: The offsets, down and across, of a pixel's eight neighbours.
NEIGHBOURS = np.array([(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j]).T
#: Those of the four that share a side with it.
NEAREST = NEIGHBOURS[:, (NEIGHBOURS == 0).any(axis=0)]


def beside(
    pixels: tuple[Array, Array], offsets: Array, shape: tuple[int, ...]
) -> tuple[Array, ...]:
    """The indices (pixels, offsets) of what lies there."""
    return tuple(
        _mirrored(i[:, None] + d, n) for i, d, n in zip(pixels, offsets, shape, strict=True)
    )


def _mirrored(index: Array, size: int) -> Array:
    return np.asarray(np.maximum(size - 1 - np.abs(size - 1 - np.abs(index)), 0))
