"""Where a date plainly differs from most. That is kept out of the super-image."""

import math
from collections.abc import Sequence

import numpy as np

from ...._types import Array
from ....numerics.cells import blurred
from .constants import CHANGE_SCALES, CHANGE_WINDOW, MAJORITY
from .date import Date


def changes(dates: Sequence[Date]) -> list[Array | None]:
    """Per cell, each date's difference d from the median, times e² / (1 + e²).

    e is the local energy of d, over that of the least change that counts.
    """
    if len(dates) < MAJORITY:
        return [None] * len(dates)
    variable, shape = dates[0].variable, dates[0].variance.shape
    found = np.zeros((len(dates), *shape), np.float32)
    present = np.array(
        [np.broadcast_to(True if one.support is None else one.support > 0, shape) for one in dates]
    )
    for sigma, deviations in CHANGE_SCALES:
        differences = np.array([variable.log(one.smoothed(sigma)) for one in dates]) - found
        differences -= median_of_present(differences, present)
        pixels_in_blur = 16 * math.pi * sigma**2 + math.pi
        for change, difference, here, date in zip(found, differences, present, dates, strict=True):
            difference *= here
            if variable.domain and sigma < 1:  # speckle has deep pits of its own
                np.maximum(difference, 0, out=difference)
            least = deviations**2 * date.variance * min(date.area / pixels_in_blur, 1)
            energy = blurred(difference * difference, sigma * CHANGE_WINDOW) / least
            odds = np.minimum(energy, 1e6) ** 2
            change += difference * odds / (1 + odds)
    return list(found)


def median_of_present(values: Array, present: Array) -> Array:
    """Over the planes that are present. Compare-and-swap is far quicker than sorting so few."""
    rows = list(np.where(present, values, np.float32(3e38)))
    for turn in range(len(rows)):
        for i in range(turn % 2, len(rows) - 1, 2):
            rows[i], rows[i + 1] = (
                np.minimum(rows[i], rows[i + 1]),
                np.maximum(rows[i], rows[i + 1]),
            )
    if present.all():
        return np.asarray((rows[(len(rows) - 1) // 2] + rows[len(rows) // 2]) / 2)
    count = present.sum(axis=0)
    low, high = np.take_along_axis(np.array(rows), np.array([(count - 1) // 2, count // 2]), 0) * (
        count > 0
    )
    return np.asarray((low + high) / 2)
