"""Point targets: pixels far brighter than speckle could make their surroundings.

One dominant scatterer has no speckle to remove, and any prior would dim it and spread it. The test
is an ordered-statistic CFAR detector on a grid of small cells.
"""

import math

import numpy as np

from .._types import Array, Mask
from ..noise.models import Speckle
from ..noise.padding import stacked

_CELL = 4
# In deviations of the intensity's cube root, which is Gaussian: one false target in 1e9 pixels,
# and one false neighbour of a target in 1e3.
_ALONE, _BESIDE = 6.0, 3.1
# With many looks, ordinary bright detail would pass the test, and the prior keeps that well.
_LEAST_ALONE, _LEAST_BESIDE = 22.0, 5.0


def _quantile(looks: float, deviations: float) -> float:
    return max(1 - 1 / (9 * looks) + deviations / (3 * math.sqrt(looks)), 1) ** 3


def without_targets(
    values: Array, valid: Mask | None, noise: Speckle, level: float
) -> tuple[Array, Mask | None]:
    """The image with background in place of targets and their bright neighbours, and their mask.

    A volume is searched slice by slice.
    """
    if values.ndim == 3:
        masks = [None] * len(values) if valid is None else valid
        found = [without_targets(*pair, noise, level) for pair in zip(values, masks, strict=True)]
        return np.stack([one[0] for one in found]), stacked([one[1] for one in found], values.shape)
    intensity = _intensity(values, valid, noise.domain, level)
    background = _background(intensity, valid)
    limit = max(_quantile(noise.looks, _ALONE), _LEAST_ALONE) * background
    is_hit = _per_cell(np.maximum, intensity) > limit
    if not is_hit.any():
        return values, None
    cells = np.argwhere(is_hit)
    # Each cell with a rim of one pixel, as (cells, 6, 6).
    rim = np.arange(-1, _CELL + 1)
    y = np.clip(_CELL * cells[:, :1] + rim, 0, values.shape[0] - 1)[:, :, None]
    x = np.clip(_CELL * cells[:, 1:] + rim, 0, values.shape[1] - 1)[:, None]
    at = cells[:, 0, None, None], cells[:, 1, None, None]
    alone, near = intensity[y, x][:, 1:-1, 1:-1] > limit[at], np.zeros((len(cells), 6, 6), bool)
    for i, j in np.ndindex(3, 3):
        near[:, i : i + _CELL, j : j + _CELL] |= alone
    beside = max(_quantile(noise.looks, _BESIDE), _LEAST_BESIDE)
    near &= intensity[y, x] > beside * background[at]
    rows, columns, ground = (np.broadcast_to(a, near.shape)[near] for a in (y, x, background[at]))
    scene, targets = values.copy(), np.zeros(values.shape, bool)
    targets[rows, columns] = True
    # The second highest of eight means lies above the true level.
    ground = ground / (1 + 0.25 / math.sqrt(noise.looks))
    if noise.domain == "db":
        scene[rows, columns] = level + 10 * np.log10(ground)
    else:
        scene[rows, columns] = abs(level) * ground ** (0.5 if noise.domain == "amplitude" else 1)
    return scene, targets


def _intensity(values: Array, valid: Mask | None, domain: str, level: float) -> Array:
    with np.errstate(over="ignore"):
        if domain == "db":
            intensity = np.exp((values - level) * (math.log(10) / 10))
        else:
            intensity = values * (1 / (abs(level) or 1.0))
            intensity = np.square(intensity, out=intensity) if domain == "amplitude" else intensity
    return np.asarray(intensity if valid is None else np.where(valid, intensity, 0))


def _per_cell(combine: np.ufunc, image: Array) -> Array:
    for axis in 0, 1:
        parts = [image[(slice(None),) * axis + (slice(i, None, _CELL),)] for i in range(_CELL)]
        image = parts[0].copy()
        for part in parts[1:]:
            both = image[: part.shape[0], : part.shape[1]]
            combine(both, part, out=both)
    return image


def _background(intensity: Array, valid: Mask | None) -> Array:
    """Per cell, the second highest mean of the eight cells that lie two cells away, or infinity.

    An edge or a line raises it, but not one other target nearby.
    """
    if valid is None:
        sides = (np.minimum(size - np.arange(0, size, _CELL), _CELL) for size in intensity.shape)
        counts = np.multiply.outer(*sides).astype(np.float32)
    else:
        counts = _per_cell(np.add, valid.astype(np.float32))
    with np.errstate(over="ignore", invalid="ignore"):
        means = np.pad(np.where(counts >= 8, _per_cell(np.add, intensity) / counts, 0), 2)
    first, second = np.zeros((2, *counts.shape), means.dtype)
    for i, j in np.ndindex(3, 3):
        if (i, j) != (1, 1):
            mean = means[2 * i :, 2 * j :][: counts.shape[0], : counts.shape[1]]
            np.maximum(second, np.minimum(first, mean), out=second)
            np.maximum(first, mean, out=first)
    return np.where(second > 0, np.minimum(second, 1e30), np.inf)
