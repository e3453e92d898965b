"""Keeping stray zeros from digging pits.

A zero that the noise cannot explain is a dropout or a rounded-off value. Taken literally it would
survive as a dark spot, or pull a logarithm to minus infinity. It is read as a low but plausible
value instead: two standard deviations under its surroundings.
"""

import math
from collections.abc import Callable

import numpy as np

from .._types import Array
from .neighbours import NEIGHBOURS, beside, count_around

#: In standard deviations of the noise.
_JUST_UNDER_ZERO, _FAR_ABOVE_ZERO = 0.1, 5.0


def lift_nonpositive(values: Array, blur: Callable[[Array], Array], share: float) -> Array:
    """Replace values of 0 or less by `share` of the positive ones around them."""
    if values.min() > 1e-12:
        return values
    low = values <= 0
    if low.any():
        support = np.maximum(blur((~low).astype(np.float32)), 0.5)
        values = np.where(low, share * blur(np.maximum(values, 0)) / support, values)
    return np.asarray(np.maximum(values, 1e-12))


def lift_dead_pixels(
    values: Array, constant: float, linear: float = 0.0, square: float = 0.0
) -> Array:
    """Lift lone zeros, for noise of variance ``constant + linear*u + square*u**2``.

    A correction of the offset may have moved a dead pixel just under zero. Noise does that too, so
    such a pixel counts only amid far brighter ones.
    """
    dead = (values <= 0) & (values >= -_JUST_UNDER_ZERO * math.sqrt(max(constant, 0)))
    if not dead.any():
        return values
    if values.ndim > 2:
        return np.stack([lift_dead_pixels(one, constant, linear, square) for one in values])
    # Dim images are full of zeros. Only a median over this lies two deviations above them.
    least = max(2 * math.sqrt(constant), 4 * linear) if min(constant, linear, square) >= 0 else 0
    dead &= count_around(values > least) >= 4
    rows, columns = np.divmod(np.flatnonzero(dead), values.shape[1])
    if not rows.size:
        return values
    around = values[beside((rows, columns), NEIGHBOURS, values.shape)]
    around = np.sort(around, axis=1).astype(float)
    median = np.maximum(around[:, 3:5].mean(axis=1), 0)
    deviation = np.sqrt(np.maximum(constant + (linear + square * median) * median, 0))
    floor = median - 2 * deviation
    # A pixel of a thin dark line has two dark neighbours, and stays.
    lone = (floor > 0) & (around[:, 1] > floor / 2)
    lone &= (values[rows, columns] == 0) | (around[:, 1] > _FAR_ABOVE_ZERO * deviation)
    values = values.copy()
    values[rows[lone], columns[lone]] = floor[lone]
    return values
