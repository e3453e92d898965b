"""Point targets: pixels far brighter than speckle could make their surroundings.

One dominant scatterer has no speckle to remove, and any prior would dim it and spread it. The test
is an ordered-statistic CFAR detector. A pixel's background is the second highest mean of eight
cells around it, which an edge or a line raises, but not one other target nearby.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..._types import Array, Mask
from ...noise.domains import Domain
from ..observed import Observed
from ..variable import Variable
from .point_target_kernels import CELL, second_highest_around, sums_and_peaks
from .step import Prepared, Step

# In deviations of the intensity's cube root, which is Gaussian: one false target in 1e9 pixels,
# and one false neighbour of a target in 1e3.
_ALONE, _BESIDE = 6.0, 3.1
# With many looks, ordinary bright detail would pass the test, and the prior keeps that well.
_LEAST_ALONE, _LEAST_BESIDE = 22.0, 5.0
# In deviations of the speckle: how far the second highest of eight means lies above the true one.
_BACKGROUND_BIAS = 0.25
_RIM = np.arange(-1, CELL + 1)
# Which pixels of a cell with its rim touch which of the cell itself.
_TOUCHES = np.abs(_RIM[:, None] - np.arange(CELL)) <= 1


@dataclass(frozen=True)
class PointTargets(Step):
    """Shows the prior background in their place. They come back as they were."""

    typical: float

    def prepare(self, tile: Prepared) -> None:
        family = self.noise.family
        assert family.domain
        scene, targets = without_targets(tile.seen, family.model.looks, family.domain, self.typical)
        tile.show(scene)
        tile.keep(targets)


def _quantile(looks: Array, deviations: float) -> Array:
    """The intensity of unit speckle whose cube root lies so many deviations above its mean."""
    return np.asarray(np.maximum(1 - 1 / (9 * looks) + deviations / (3 * np.sqrt(looks)), 1) ** 3)


def without_targets(
    seen: Observed, looks: float, domain: Domain, typical: float
) -> tuple[Array, Mask | None]:
    """The image with background in place of targets and their bright neighbours, and their mask.

    A volume is searched slice by slice.
    """
    values, valid, sigma_map = seen
    if values.ndim == 3:
        return seen.slice_by_slice(lambda one: without_targets(one, looks, domain, typical))
    per_cell = looks / (np.ones((1, 1)) if sigma_map is None else sigma_map[::CELL, ::CELL] ** 2)
    power, (linear, unit) = domain.power, _linear(values, domain, typical)
    linear = linear if valid is None else np.where(valid, linear, 0)
    sums, peaks = sums_and_peaks(linear, 1 / unit, power == 2)
    counts = _counts(values.shape, valid)
    background = second_highest_around(sums / np.where(counts >= CELL**2 // 2, counts, np.inf))
    limit = np.maximum(_quantile(per_cell, _ALONE), _LEAST_ALONE) * background
    down, across = (index[:, None, None] for index in np.nonzero((peaks > limit) & (limit > 0)))
    if not down.size:
        return values, None

    # Each cell that has a target, with its rim, as (cells, 6, 6).
    y, x = np.broadcast_arrays(CELL * down + _RIM[:, None], CELL * across + _RIM)
    inside = (y >= 0) & (y < values.shape[0]) & (x >= 0) & (x < values.shape[1])
    intensity = np.maximum(linear[y * inside, x * inside] * inside / np.float64(unit), 0) ** power
    near = _TOUCHES @ (intensity[:, 1:-1, 1:-1] > limit[down, across]) @ _TOUCHES.T
    ground = np.broadcast_to(background[down, across], near.shape)
    per_cell = np.broadcast_to(per_cell, background.shape)[down, across]
    near &= intensity > np.maximum(_quantile(per_cell, _BESIDE), _LEAST_BESIDE) * ground
    ground = ground[near] / (1 + _BACKGROUND_BIAS / math.sqrt(looks))
    scene, targets = values.copy(), np.zeros(values.shape, bool)
    targets[y[near], x[near]] = True
    scene[y[near], x[near]] = domain.scaled(
        typical if domain.is_logarithmic else abs(typical), ground
    )
    return scene, targets


def _linear(values: Array, domain: Domain, typical: float) -> tuple[Array, float]:
    """Amplitudes or intensities in float32, and a typical one."""
    unit = abs(typical) or 1.0
    if not domain.is_logarithmic and values.dtype == np.float32 and unit > 1e-30:
        return values, unit
    return Variable(domain, typical, power=1 / domain.power).forward(values), 1.0


def _counts(shape: tuple[int, ...], valid: Mask | None) -> Array:
    if valid is not None:
        return sums_and_peaks(valid.astype(np.float32), 1.0, False)[0]
    down, across = (np.minimum(np.arange(n, 0, -CELL, dtype=np.float32), CELL) for n in shape)
    return np.asarray(down[:, None] * across)
