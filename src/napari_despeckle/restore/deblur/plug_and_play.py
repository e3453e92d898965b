"""The network of `denoise` as the prior of `deblur`, by half-quadratic splitting.

Each round fits the data near the last estimate, and denoises that fit. The leash shortens from
round to round, and the network is told less noise with it (Zhang and others, 2021).
"""

import numpy as np

from ..._types import Array, Mask, Progress
from ...noise.models import Gaussian
from ...numerics.blur.operator import Blur
from ..learned.prior import estimate
from ..likelihood import likelihood_of

K = dict(rounds=5, first=3.0, last=1.2, power=0.4, pull=0.25, steps=8, plast=0.0, dual=0.0)


def refined(
    scene: Array,
    blur: Blur,
    data: Array,
    seen: Mask,
    sigma: Array,
    contrast: float,
    strength: float,
    progress: Progress,
) -> Array:
    """`sigma` is the noise's deviation at each pixel of the `data`."""
    weights, plain = seen / sigma**2, likelihood_of(Gaussian(1), 0.0)
    dual = 0
    for level in np.geomspace(
        K["first"] * contrast ** K["power"], K["last"] * contrast ** K["plast"], K["rounds"]
    ).tolist():
        progress(1.0)
        pull = K["pull"] * strength / (level * sigma) ** 2
        fit = _fitted(scene - dual, blur, data, weights, pull)
        scene = estimate(plain, fit + dual, None, level * sigma, (0.0, 0.0), scene.copy)
        dual = K["dual"] * (dual + fit - scene)
    return scene


def _fitted(start: Array, blur: Blur, data: Array, weights: Array, pull: Array) -> Array:
    """Minimises ``sum weights (K u - data)^2 + sum pull (u - start)^2``.

    Chebyshev's iteration, unlike conjugate gradients, takes no sum over the tile, so tiles agree.
    """
    scale = 1 / (blur.majorant(weights) + pull)
    least = float((pull * scale).min())
    centre, radius = (1 + least) / 2, (1 - least) / 2
    change, rho = np.zeros_like(start), radius / centre
    step = change
    for i in range(K["steps"]):
        residual = scale * (
            blur.adjoint(weights * (data - blur.forward(start + change))) - pull * change
        )
        if i:
            rho, before = 1 / (2 * centre / radius - rho), rho
            step = rho * before * step + 2 * rho / radius * residual
        else:
            step = residual / centre
        change = change + step
    return np.asarray(start + change)
