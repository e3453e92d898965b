"""Keeping stray zeros from digging pits.

A zero that the noise cannot explain is a dropout or a rounded-off value. Taken literally it would
survive as a dark spot, or pull a logarithm to minus infinity. It is read as a low but plausible
value instead: two standard deviations under its surroundings.
"""

import math
from collections.abc import Callable

import numpy as np

from .._types import Array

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
    if not values.min(initial=1) <= 0:
        return values
    from .stray_zero_kernels import lift  # numba is slow to import

    lowest = -_JUST_UNDER_ZERO * math.sqrt(max(constant, 0))
    # Only a median over this lies two deviations above zero.
    least = max(2 * math.sqrt(constant), 4 * linear) if min(constant, linear, square) >= 0 else 0
    with np.errstate(over="ignore"):
        bounds = np.array([lowest, least], values.dtype)
    source, law = (
        np.require(values, None, ["C", "W"]),
        (float(constant), float(linear), float(square)),
    )
    lifted = source.copy()
    for index in np.ndindex(values.shape[:-2]):
        lift(source[index], bounds, law, _FAR_ABOVE_ZERO, lifted[index])
    return lifted
