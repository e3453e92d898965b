"""How one plane departs from the scene of its team: its own brightness, colour and changes.

A departure is mostly level, so it is restored at half the resolution, where it has less noise. This
extends the ratio method of Zhao and others (2019).
"""

from dataclasses import replace

import numpy as np

from ..._types import Array, Progress
from ...noise.estimation.blur_weights import BlurWeights
from ...numerics.pointwise import scaled_exp
from ..observed import Observed
from ..priors.base import Prior
from .cells import blurred, doubled, halved
from .layer import TINY, Layer
from .scene import DETAIL_WINDOW, Scene, solved

# A factor on the noise that the prior is told of, where a departure is level.
_LEVEL = 1.3
# In cells: the blur that shows whether it is level.
_COARSE = 3.0
# A blur in cells, and the log of the odds that `alone` may gain under it by fitting noise.
_SMALL, _CHANCE = 0.9, 4.5
# In cells: the window in which a plane's contrast is measured. By about this share, it is expected
# to differ from that of the scene.
_CONTRAST_WINDOW, _LIKELY_CONTRAST = 8.0, 0.3
# That matters once a plane has so many times the noise variance of the mean, and fully at twice.
_OUTWEIGHED = 4
# The numbers below were fitted on simulated dates, colours and movies. Energies count in units of
# the noise's, and windows in cells.


def departure(layer: Layer, scene: Scene, prior: Prior, progress: Progress) -> Array:
    """Per cell, on the scale of differences."""
    variable, support = layer.variable, layer.support
    if variable.domain:
        rest, variance = layer.x / (scene.restored + TINY), layer.variance
    else:  # the mean holds some of the plane's own noise, which cancels
        rest = layer.x - scene.mean
        variance = (layer.variance - scene.variance) * (1 - scene.shared)
        variance = np.maximum(variance, 0.05 * layer.variance)
    cells = layer.cells(rest)
    coarse = blurred(cells, _COARSE)
    if support is not None:
        coarse /= np.maximum(blurred(support, _COARSE), 1e-6)
        cells, variance = cells / np.maximum(support, 0.25), variance / np.maximum(support, 0.25)
    by_noise = layer.area * variance / (32 * np.pi * _COARSE**4)
    slope = blurred(_squared_slope(variable.log(coarse)), _COARSE) / (4.5 * by_noise)
    factor = prior.at_edges + (_LEVEL - prior.at_edges) / (1 + np.minimum(slope, 1e6) ** 2)

    *deep, down, across = layer.correlation
    share = (1 + down) * (1 + across) / 4
    correlation = [*deep, *((c + 2 * c**4 + c**9) / (2 + 2 * c) for c in (down, across))]
    spacing = (*prior.spacing[:-2], *(2 * step for step in prior.spacing[-2:]))
    prior = replace(
        prior.adapted(BlurWeights(0, 0)), strength=0.9 * prior.strength, spacing=spacing
    )
    seen = Observed(
        cells, None if support is None else support > 0, factor * np.sqrt(share * variance)
    )
    return variable.log(
        solved(prior, variable.domain, seen, correlation, layer.looks / share, progress)
    )


def _squared_slope(cells: Array) -> Array:
    down, across = (
        np.diff(cells, axis=axis, append=np.take(cells, [-1], axis)) for axis in (-2, -1)
    )
    return np.asarray(down * down + across * across)


def _contrast_correction(layer: Layer, scene: Scene, residual: Array) -> Array:
    """Per cell, what a plane needs to show the scene with its own contrast, as a bleached one does.

    A departure that is far under the noise is smoothed away, but over a wide window it can be
    measured. There, a + b * (the scene about its local mean) is fitted to the residual by ridge
    regression.
    """
    support = np.ones_like(layer.variance) if layer.support is None else layer.support
    total = np.maximum(blurred(support, _CONTRAST_WINDOW), 1e-6)

    def mean(cells: Array) -> Array:
        return np.asarray(blurred(cells * support, _CONTRAST_WINDOW) / total)

    pattern = halved(scene.restored).astype(np.float32)
    pattern -= mean(pattern)
    misfit = layer.cells(residual) / np.maximum(support, 0.25)
    noise = layer.area * layer.variance / (16 * np.pi * _CONTRAST_WINDOW**2)
    slope = mean(misfit * pattern) / (mean(pattern * pattern) + noise / _LIKELY_CONTRAST**2)
    outweighed = np.clip(layer.variance / scene.variance / _OUTWEIGHED - 1, 0, 1)
    return np.asarray(outweighed * (mean(misfit) + slope * pattern))


def combined(layer: Layer, scene: Scene, departs: Array, alone: Array, likeness: float) -> Array:
    """The scene with a plane's departure, or the plane as restored `alone` where that is safer."""
    variable, shape, noise = layer.variable, layer.x.shape, layer.area * layer.variance

    def residual(estimate: Array) -> Array:
        if not variable.domain:
            return np.asarray(layer.x - estimate)
        ratio = layer.x / (estimate + TINY)
        ratio -= 1
        return np.asarray(np.clip(ratio, -1, 6, out=ratio))

    # The plane may show the scene's finest detail more or less strongly than the others do.
    result = variable.moved(scene.restored, departs)
    if not variable.domain:
        result = result + doubled(_contrast_correction(layer, scene, residual(result)), shape)
    gain = blurred(layer.cells(residual(result) * scene.detail), DETAIL_WINDOW)
    gain /= scene.detail_energy + 0.55 * noise
    step = doubled(gain, shape)
    step *= scene.detail
    step += variable.log(result / (alone + TINY)) if variable.domain else result - alone

    # At the edge of a change, each estimate knows something that the other does not.
    edge = blurred(_squared_slope(blurred(departs, 0.5)), 0.9) / (0.01 * noise)
    faith = float(np.interp(likeness, (0.5, 0.75), (0.2, 1)))
    trust = faith * (1 - 0.4 * edge / (1 + edge))
    # Where they differ much, the plane's own pixels decide. They favour `alone`, which saw them.
    squares, along = layer.cells(step * step), layer.cells(residual(alone) * step)
    size, doubt = blurred(squares, 2.5), 0.45 * noise
    trust = (blurred(along, 2.5) + 0.55 * faith * size + doubt * trust) / (size + doubt)
    is_helped = np.clip(5 * (1 - scene.variance / layer.variance), 0, 1)
    # A boat is too small for that window, but its pixels are far likelier under `alone`.
    samples = max(8 * np.pi * _SMALL**2 / layer.area, 1)
    evidence = blurred(squares / 2 - along, _SMALL) * samples / layer.variance
    refuted = blurred(np.clip(evidence / _CHANCE - 1, 0, 1), 0.7)
    step *= doubled(np.clip(trust, 0, 1) * is_helped * np.maximum(1 - 4 * refuted, 0), shape)
    return np.asarray(alone * scaled_exp(step, 1.0, 1.0) if variable.domain else alone + step)
