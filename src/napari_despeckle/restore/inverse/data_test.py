"""The test against the data for a deblurred scene: blurred again, it must leave only noise."""

import numpy as np

from ..._types import Array
from ...noise.correlation import correlation_per_axis
from ...noise.families import family_of
from ...numerics.smoothing import masked_blur
from ..fidelity.give_back import given_back
from ..observed import Observed
from .problem import Problem


def with_what_was_lost(problem: Problem, seen: Observed, scene: Array, blurred: Array) -> Array:
    """The scene, with the blobs and lines of the data that its `blurred` image does not explain.

    They come back as blurred as the data show them. They are too faint to be sharpened.
    """
    family = family_of(problem.noise)
    if family.is_noise_free:
        return scene
    likelihood = family.likelihood(problem.typical)
    data = likelihood.data(seen.values, masked_blur(1.0, seen.valid))
    w = likelihood.stabilised(blurred)
    correlation = correlation_per_axis(problem.noise, w.ndim)
    tested = given_back(w, data, likelihood, seen, correlation, problem.strength)
    if tested is w:
        return scene
    lost = likelihood.inverse(tested) - likelihood.inverse(w)
    return np.asarray(np.maximum(scene + lost, scene.min()))
