"""What a team of planes has in common: their mean, and that mean restored."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._types import Array, Progress
from ...noise.domains import Domain
from ...noise.families import Gaussian, NoiseModel, Speckle
from ...numerics.smoothing import masked_blur
from ..observed import Observed
from ..priors.base import Prior
from .cells import blurred, doubled, halved
from .layer import TINY, Layer

# With fewer planes, none can be called the odd one out.
_MAJORITY = 4
# Blurs in cells, and the deviations by which a plane must differ there to count as changed.
_CHANGES = (1.5, 2.5), (0.6, 4.0)
# A factor on the speckle of the mean, fitted on simulated dates.
_UNDERSTATED = 0.97
#: In cells: the blur over which products with the scene's detail are averaged.
DETAIL_WINDOW = 1.2


@dataclass(frozen=True)
class Scene:
    mean: Array
    restored: Array
    #: The finest of it, on the scale of differences, and per cell the mean square of that nearby.
    detail: Array
    detail_energy: Array
    #: Per cell: that of a pixel of the mean, if the planes' noise were independent.
    variance: Array
    #: The share of their noise that the planes have in common.
    shared: float

    @classmethod
    def of(
        cls, layers: Sequence[Layer], shared: float, prior: Prior, progress: Progress
    ) -> "Scene":
        shape, domain = layers[0].x.shape, layers[0].variable.domain
        total, weights = np.zeros((2, *shape), np.float32)
        for layer, change in zip(layers, _changes(layers), strict=True):
            weight = doubled(layer.weight, shape)
            if layer.valid is not None:
                weight *= layer.valid
            total += weight * (
                layer.x if change is None else layer.variable.moved(layer.x, -change)
            )
            weights += weight
        valid = None if weights.all() else weights > 0
        mean = total / np.maximum(weights, TINY)
        counted = [
            one.weight if one.support is None else one.weight * (one.support + 1e-3)
            for one in layers
        ]
        each = np.array(
            [weight * np.sqrt(one.variance) for weight, one in zip(counted, layers, strict=True)]
        ) / sum(counted)
        variance = np.einsum("i...,i...->...", each, each)
        field = doubled(np.sqrt((1 - shared) * variance + shared * each.sum(axis=0) ** 2), shape)
        looks = sum(layer.looks for layer in layers)
        correlation = np.mean([layer.correlation for layer in layers], axis=0).tolist()
        seen = Observed(mean, valid, _UNDERSTATED * field if domain else field)
        restored = solved(prior, domain, seen, correlation, looks, progress)
        level = layers[0].variable.log(restored)
        detail = level - masked_blur(np.array([0.01, 1.3, 1.3][-len(shape) :]), valid)(level)
        detail = detail if valid is None else detail * valid
        return cls(
            mean,
            restored,
            detail,
            blurred(halved(detail * detail), DETAIL_WINDOW),
            variance,
            shared,
        )


def solved(
    prior: Prior,
    domain: Domain | None,
    seen: Observed,
    correlation: Sequence[float],
    looks: float,
    progress: Progress,
) -> Array:
    """Intensities of about these `looks`, or other values. Their field is the whole deviation."""
    each = tuple(correlation)
    model: NoiseModel = Speckle(looks, "intensity", each) if domain else Gaussian(1, each)
    prior = replace(prior, noise=model, typical=1.0 if domain else 0.0)
    assert seen.sigma_map is not None
    seen = seen._replace(sigma_map=seen.sigma_map * math.sqrt(looks)) if domain else seen
    return prior.estimate(seen, progress)


def _changes(layers: Sequence[Layer]) -> list[Array | None]:
    """Per cell, how far each plane plainly differs from most. That is kept out of the mean."""
    if len(layers) < _MAJORITY:
        return [None] * len(layers)
    variable = layers[0].variable
    changes = np.zeros((len(layers), *layers[0].variance.shape), np.float32)
    present = np.array(
        [
            np.broadcast_to(True if one.support is None else one.support > 0, changes.shape[1:])
            for one in layers
        ]
    )
    for sigma, deviations in _CHANGES:
        levels = np.array([variable.log(one.smoothed(sigma)) for one in layers]) - changes
        levels -= _median(levels, present)
        for change, level, here, one in zip(changes, levels, present, layers, strict=True):
            level *= here
            if variable.domain and sigma < 1:  # speckle has deep pits of its own
                np.maximum(level, 0, out=level)
            noise = one.variance * min(one.area / (16 * math.pi * sigma**2 + math.pi), 1)
            energy = (
                np.minimum(blurred(level * level, sigma * 0.7) / (deviations**2 * noise), 1e6) ** 2
            )
            change += level * energy / (1 + energy)
    return list(changes)


def _median(levels: Array, present: Array) -> Array:
    """Over the planes that are present. Compare-and-swap is far quicker than sorting so few."""
    rows = list(np.where(present, levels, np.float32(3e38)))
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
