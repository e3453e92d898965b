"""Deblurring a plane: the noise's quasi-likelihood of K u under directional TV.

It minimises ``sum (K u - f)^2 / (2 V) + sum weight huber(|R grad u|) / sqrt(V)``, with the noise
variance V renewed from the estimate between rounds. The first round uses plain TV, and its result
steers the metric R of the others, as the pilot does in `directional_tv`.

The scene is solved for beyond the border too, as far as the PSF reaches. Whatever was there has
blurred into the image, and assuming a mirror image instead would ring.
"""

from collections.abc import Sequence

import numpy as np

from ..._types import Array, Progress
from ...numerics.blur.operator import Blur
from ...numerics.blur.proximal_gradient import ProximalGradient
from ...numerics.blur.weight import relative_weight
from ...numerics.filling import filled
from ...numerics.smoothing import gaussian_blur
from ...numerics.stray_zeros import lift_dead_pixels
from ...numerics.tv import metric
from ..fidelity.flux import with_flux_of
from ..observed import Observed
from ..priors.registry import PRIORS, PriorKind
from .blending import blended
from .data_test import with_what_was_lost
from .floor import floor_of_plane
from .plug_and_play import refined
from .problem import Problem

TILE = (768, 768)

# The numbers below were fitted to photographs and phantoms, as those of `relative_weight` were.

#: Per round: iterations, and the weight relative to that of plain TV.
_ROUNDS = ((20, 0.6), (12, 1.8), (24, 1.8))
_INNER_STEPS = 6
#: Under this contrast the weight is so high that the scene beside holes needs twice as many.
_FEATURELESS = 0.08
#: The most by which a clean image or a high strength multiplies the iterations.
_MOST_PATIENCE = 5
#: In pixels: the blurs of the first pilot, of the later ones, and of their structure tensor.
_FIRST_PILOT_SIGMA, _PILOT_SIGMA, _TENSOR_SIGMA = 2.5, 0.7, 2.2
#: Huber's parameter and the slope of an edge, each a factor on the contrast to this power.
_HUBER, _EDGE, _CONTRAST_POWER = 0.55, 1.7, 0.65
#: Under this contrast, Huber's parameter fades: heavy noise has drowned the texture that it keeps.
_DROWNED = 0.4
#: How much variation along an edge counts, and the least weight there.
_ALONG, _LEAST_WEIGHT = 0.33, 0.1
#: The share of the time that goes before a prior that is plugged in.
_BEFORE_PRIOR = 0.1


def overlap(psfs: Sequence[Array], strength: float, prior: PriorKind | None) -> int:
    side = max(max(psf.shape) for psf in psfs)
    return 8 * min(round(side / 2 + 5 * max(strength, 1) ** 0.5), 40)


def solve(problem: Problem, seen: Observed, progress: Progress) -> Array:
    psf, moments, strength = problem.psf, problem.moments, problem.strength
    values, known, sigma_map = seen
    assert known is not None
    margins = [(size // 2, size // 2) for size in psf.shape]
    variable = problem.variable
    values = lift_dead_pixels(values, moments.constant, moments.linear, moments.square)
    data = variable.forward(moments.unbiased(filled(values, known)))
    data = np.pad(data, margins, "symmetric")
    is_datum = np.pad(known, margins)
    uneven = 1 if sigma_map is None else np.pad(sigma_map**2, margins, "symmetric")

    def variance(image: Array) -> Array:
        relative = moments.variance(variable.inverse(image)) / variable.unit**2
        return np.asarray(uneven * relative, np.float32)

    inner_steps = _INNER_STEPS * (2 if problem.contrast < _FEATURELESS else 1)
    descent = ProximalGradient(Blur(psf, data.shape), data, inner_steps)
    descent.floor = floor_of_plane(problem, data, is_datum)
    # Under a very high weight, the inner solve is too rough for full momentum.
    descent.most_momentum = min(8 / (4 + strength), 1)
    links, contrast = metric.links_of(data.shape, None, problem.spacing), problem.contrast
    weight = relative_weight(psf, contrast) * max(strength, 1e-3)
    # The cleaner the image, the weaker the frequencies that are worth waiting for.
    patience = min(max(contrast, strength, 1) ** 0.5, _MOST_PATIENCE)
    counts = [round(patience * count) for count, _ in _ROUNDS]
    rounding = _HUBER * contrast**_CONTRAST_POWER * min(contrast / _DROWNED, 1)
    share = _BEFORE_PRIOR if problem.prior else 1.0
    blurred = scene = gaussian_blur(data, _FIRST_PILOT_SIGMA)
    for i, (_, factor) in enumerate(_ROUNDS):
        if i:
            scene = gaussian_blur(descent.grid.crop(descent.x), _PILOT_SIGMA)
            blurred = descent.blur.forward(scene)
        sigma = np.sqrt(variance(blurred))
        prior = _steered(scene, sigma, links, contrast) if i else metric.plain_metric(links, 1.0)
        prior[-1] *= factor * weight / sigma
        huber = rounding / weight if i else 0.0
        descent.pose(is_datum / sigma**2, prior, huber * sigma**2)
        for step in range(counts[i]):
            progress(share * (sum(counts[:i]) + step) / sum(counts))
            descent.step(restart=False)  # a restart is global, so tiles would differ
    scene = descent.grid.view(descent.x)
    if problem.prior:

        def report(part: float) -> None:
            progress(share + (1 - share) * part)

        learned = refined(
            problem.prior, scene, descent.blur, data, is_datum, sigma, strength, report
        )
        learned = np.maximum(learned, descent.floor)
        learned = with_flux_of(data, learned, descent.blur, is_datum, sigma, descent.floor)
        is_supplied = problem.prior not in PRIORS.values()
        scene = blended(data, learned, scene, descent.blur, is_datum, sigma, contrast, is_supplied)
    inside = tuple(slice(m, m + n) for (m, _), n in zip(margins, values.shape, strict=True))
    blurred = variable.inverse(descent.blur.forward(scene)[inside])
    return with_what_was_lost(problem, seen, variable.inverse(scene[inside]), blurred)


def _steered(scene: Array, sigma: Array, links: Array, contrast: float) -> Array:
    tensor = metric.gradient_products(scene, links)
    for part in tensor[:-1]:
        part[:] = gaussian_blur(part / sigma**2, _TENSOR_SIGMA)
    edge = _EDGE * contrast**_CONTRAST_POWER
    metric.tensor_to_metric(tensor, links, 1.0, 0.0, edge**-2, _ALONG, _LEAST_WEIGHT)
    return tensor
