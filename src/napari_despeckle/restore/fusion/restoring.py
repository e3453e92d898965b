"""A plane of any noise family, restored with its neighbours by any prior."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..._types import Array, Progress
from ...numerics.smoothing import masked_blur
from ..bias_correction import mean_correction
from ..observed import Observed
from ..priors.base import Prior
from .frame import Frame
from .linear import Linear

P = TypeVar("P", bound=Prior)


def linear_prior(prior: P) -> P:
    """The prior for the `linear_values` of its noise."""
    linear = Linear(prior.family)
    return replace(prior, noise=linear.model, typical=linear.typical(prior.typical))


def in_linear_values(seen: Observed, frame: Frame) -> Observed:
    """`frame` is made from what is `seen`."""
    height, width = seen.values.shape
    return seen._replace(values=np.ascontiguousarray(frame.values()[:height, :width]))


def scene_of(prior: Prior, seen: Observed, mean: Array) -> Array:
    """In the image's units, from an estimate of the mean of the linear values."""
    scene = Linear(prior.family).scene(mean)
    if not prior.family.domain:
        return scene
    # The mean amplitude of rough ground understates its mean intensity.
    likelihood = prior.likelihood
    data, _, _ = likelihood.forward(seen.values, masked_blur(1.0, seen.valid))
    w = likelihood.stabilised(scene)
    return likelihood.inverse(w + mean_correction(w, data, likelihood, seen))


def restored_among(
    prior: Prior, seen: Observed, frame: Frame, neighbours: Mapping[int, Frame], progress: Progress
) -> Array:
    """In the image's units. The neighbours go by their lags."""
    linear, own = linear_prior(prior), in_linear_values(seen, frame)
    w, fused = linear.restore_among(own, frame, neighbours, progress)
    return scene_of(prior, seen, linear.finished(w, fused))


def averaged_planes(
    prior: Prior, seen: Observed, frame: Frame, neighbours: Mapping[int, Frame]
) -> Array:
    """Per pixel, the factor by which the neighbours lower the variance of the noise."""
    own = in_linear_values(seen, frame)
    fused = linear_prior(prior).mean_among(own, frame, neighbours, lambda _: None)
    return np.asarray((own.relative_sigma / fused.relative_sigma) ** 2)
