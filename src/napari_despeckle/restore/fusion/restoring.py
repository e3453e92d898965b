"""A plane of any noise family, restored with its neighbours by any prior."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..._types import Array, Progress
from ...numerics.smoothing import masked_blur
from ..bias_correction import mean_correction
from ..observed import Observed
from ..priors.base import Prior
from .frame import Frame
from .linear import Linear


def _in_linear_values(prior: Prior, seen: Observed, frame: Frame) -> tuple[Prior, Observed]:
    linear, (height, width) = Linear(prior.family), seen.values.shape
    values = np.ascontiguousarray(frame.values()[:height, :width])
    prior = replace(prior, noise=linear.model, typical=linear.typical(prior.typical))
    return prior, seen._replace(values=values)


def restored_among(
    prior: Prior, seen: Observed, frame: Frame, neighbours: Mapping[int, Frame], progress: Progress
) -> Array:
    """In the image's units. `frame` is made from what is `seen`. Neighbours go by their lags."""
    linear_prior, own = _in_linear_values(prior, seen, frame)
    mean = linear_prior.finished(*linear_prior.restore_among(own, frame, neighbours, progress))
    scene = Linear(prior.family).scene(mean)
    if not prior.family.domain:
        return scene
    # The mean amplitude of rough ground understates its mean intensity.
    likelihood = prior.likelihood
    data, _, _ = likelihood.forward(seen.values, masked_blur(1.0, seen.valid))
    w = likelihood.stabilised(scene)
    return likelihood.inverse(w + mean_correction(w, data, likelihood, seen))


def averaged_planes(
    prior: Prior, seen: Observed, frame: Frame, neighbours: Mapping[int, Frame]
) -> Array:
    """Per pixel, the factor by which the neighbours lower the variance of the noise."""
    linear_prior, own = _in_linear_values(prior, seen, frame)
    fused = linear_prior.mean_among(own, frame, neighbours, lambda _: None)
    return np.asarray((own.relative_sigma / fused.relative_sigma) ** 2)
