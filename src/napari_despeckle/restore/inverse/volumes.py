"""Deconvolving a volume, by `numerics.blur.scaled_gradient`.

That needs a floor under the scene: the value of a voxel without light. If a prior of `denoise` is
plugged in, the data first move part of the way to what that makes of them, and more steps follow.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..._threads import THREADS
from ..._types import Array, Progress
from ...noise.families import family_of
from ...numerics.blur.operator import OpenBlur, open_margins
from ...numerics.blur.scaled_gradient import ScaledGradient
from ...numerics.blur.structure_tv import Penalty
from ...numerics.blur.support import light_radius
from ...numerics.filling import filled
from ...numerics.stray_zeros import lift_dead_pixels
from ..fidelity.flux import restore_flux
from ..observed import Observed
from ..priors.registry import PriorKind
from .data_test import with_what_was_lost
from .floor import floor_of_volume
from .problem import Problem


@dataclass(frozen=True)
class Constants:
    """`benchmarks/tune_deconvolution.py` fits these."""

    #: The weight is factor * sum(psf²)^on_sharpness * contrast^-on_contrast.
    factor: float = 0.137
    on_sharpness: float = 0.25
    on_contrast: float = 0.17


FITTED = Constants()
#: As in `Penalty`. The result hardly depends on it.
_HUBER = 0.1
#: The window of the `Penalty` at two values of sum(psf²). A wider one suits a wider blur.
_WINDOW_BY_SHARPNESS = (0.005, 0.01), (0.5, 0.42)
#: The steps are this over sum(psf²), within these bounds. A mild blur is soon undone, and more
#: steps would only draw its spots too sharp.
_STEPS_BY_SHARPNESS, _FEWEST_STEPS, _MOST_STEPS = 0.24, 29, 75
#: The same for data that a prior has denoised.
_STEPS_WHEN_DENOISED, _MOST_WHEN_DENOISED = 0.33, 180
#: The prior's diffusivity is renewed about so often, and at the latest after so many steps.
_RENEWALS, _LONGEST_LAG = 12, 8
#: The most by which a high strength multiplies the steps.
_MOST_PATIENCE = 3
#: With a prior: how far the data move, a factor on the weight, and the prior's share of the time.
_DENOISED, _WEIGHT_WHEN_DENOISED, _TIME_TO_DENOISE = 0.3, 0.9, 0.2
#: A tile's overlap: a factor on the radius that holds this share of the light, and voxels besides.
_OVERLAP_RADII, _OVERLAP_LIGHT, _OVERLAP_VOXELS, _MOST_OVERLAP = 2, 0.9, 14, 96
#: In pixels: how far a prior looks.
_PRIOR_REACH = 32
#: The largest tile, and the most voxels of its grid, which take about 90 bytes each. With a
#: prior it is half as many. Wider tiles would save little, and leave cores idle on a usual stack.
_LARGEST_TILE, _MOST_VOXELS = (192, 256, 256), 10_000_000
#: The smallest tile, which is taken if no other fits, and the step between those that are tried.
_SMALLEST_TILE, _TILE_STEP = (64, 128, 128), 16


def tile(
    shape: tuple[int, ...], psfs: Sequence[Array], strength: float, prior: PriorKind | None
) -> tuple[int, ...]:
    """The tile with which the fewest voxels are solved for, among those that fit in memory."""
    overlaps = overlap(psfs, strength, prior)
    margins = np.max([open_margins(psf) for psf in psfs], axis=0)

    def grids(sides: tuple[int, ...]) -> list[Array]:
        """Along each axis, the lengths of the tiles' grids."""
        return [_lengths(*each) for each in zip(shape, sides, overlaps, margins, strict=True)]

    depths, widths = (
        range(least, most + 1, _TILE_STEP)
        for least, most in zip(_SMALLEST_TILE[:2], _LARGEST_TILE[:2], strict=True)
    )
    most = _MOST_VOXELS // (2 if prior else 1)
    tiles = [(depth, width, width) for depth, width in product(depths, widths)]
    fitting = [one for one in tiles if math.prod(map(np.max, grids(one))) <= most]
    return min(fitting or tiles[:1], key=lambda one: math.prod(map(np.sum, grids(one))))


def _lengths(size: int, most: int, overlap: int, margin: int) -> Array:
    """Of the parts of an axis, each with its overlap and its margin."""
    ends = np.linspace(0, size, -(-size // most) + 1)
    starts, stops = np.maximum(ends[:-1] - overlap, 0), np.minimum(ends[1:] + overlap, size)
    return np.asarray(stops - starts + margin)


def overlap(psfs: Sequence[Array], strength: float, prior: PriorKind | None) -> tuple[int, ...]:
    """Within a slice a multiple of 8, which keeps the networks' grids in phase."""
    radii = np.max([[light_radius(p, axis, _OVERLAP_LIGHT) for axis in range(3)] for p in psfs], 0)
    deep, *flat = np.minimum(
        _OVERLAP_RADII * radii + _OVERLAP_VOXELS * max(strength, 1) ** 0.5, _MOST_OVERLAP
    )
    least = _PRIOR_REACH if prior else 0
    return math.ceil(deep), *(8 * math.ceil(max(side, least) / 8) for side in flat)


def solve(
    problem: Problem, seen: Observed, progress: Progress, constants: Constants = FITTED
) -> Array:
    moments, (values, known, sigma_map) = problem.moments, seen
    assert known is not None
    values = lift_dead_pixels(values, moments.constant, moments.linear, moments.square)
    data = moments.unbiased(filled(values, known))
    sharpness = float(np.sum(problem.psf**2))
    weight = constants.factor * sharpness**constants.on_sharpness
    weight *= problem.strength * problem.contrast**-constants.on_contrast
    spent, usual, most = 0.0, _STEPS_BY_SHARPNESS, _MOST_STEPS
    if problem.prior:
        usual, most = _STEPS_WHEN_DENOISED, _MOST_WHEN_DENOISED
        spent, weight = _TIME_TO_DENOISE, weight * _WEIGHT_WHEN_DENOISED
        denoised = _denoised(problem.prior, problem, seen, lambda part: progress(spent * part))
        data = data + _DENOISED * min(problem.strength, 1) * known * (denoised - data)

    variable = replace(problem.variable, origin=floor_of_volume(problem, data))
    floor, unit = variable.origin, variable.unit
    law = np.array(moments.about(floor)) * (unit**-2, 1 / unit, 1, unit**-2)
    blur = OpenBlur(problem.layers or problem.psf, data.shape, THREADS if problem.is_whole else 1)
    data = variable.forward(data)
    precision = known if sigma_map is None else known / sigma_map**2
    penalty = Penalty(float(weight), _HUBER, float(np.interp(sharpness, *_WINDOW_BY_SHARPNESS)))
    usual = min(max(usual / sharpness, _FEWEST_STEPS), most)
    steps = round(usual * min(max(problem.strength, 1) ** 0.5, _MOST_PATIENCE))
    lag = min(round(steps / _RENEWALS), _LONGEST_LAG)
    descent = ScaledGradient(blur, data, precision, law, np.array(problem.spacing), penalty, lag)
    del data, values, precision
    for step in range(steps):
        progress(spent + (1 - spent) * step / steps)
        descent.step()
    restore_flux(descent, problem.spacing)
    both = descent.u[blur.inside], blur.forward(descent.u)
    scene, blurred = (variable.inverse(one.astype(seen.values.dtype)) for one in both)
    del descent, both
    return with_what_was_lost(problem, seen, scene, blurred)


def _denoised(kind: PriorKind, problem: Problem, seen: Observed, progress: Progress) -> Array:
    if family_of(problem.noise).is_noise_free:
        return seen.values
    if seen.valid is not None and seen.valid.all():
        seen = seen._replace(valid=None)
    prior = kind.made(problem.noise, problem.typical, 1.0, problem.spacing)
    return prior.estimate(seen, progress)
