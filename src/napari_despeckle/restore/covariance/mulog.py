"""ADMM on the matrix logarithm x, between Wishart's likelihood and a denoiser of Gaussian noise.

    x <- argmin looks * (tr(x + C exp(-x)) + beta |x - z + u|² / 2)
    z <- denoise(x + u), channel by channel
    u <- u + x - z

The likelihood takes the matrices C as they are, so they may be of rank one.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..._notes import note
from ..._types import Array, Job, Mask, Parallel, Progress
from ...noise.correlation import correlation_length, correlation_per_axis
from ...noise.domains import DOMAINS
from ...noise.families import Gaussian, Speckle
from ...numerics.hermitian import elements, kernels
from ...numerics.smoothing import masked_blur
from ..artefacts.point_targets import without_targets
from ..fidelity.mean import with_mean_powers
from ..observed import Observed
from ..priors.base import Prior
from ..priors.registry import PriorKind
from ..priors.tv.directional_tv import DirectionalTV
from .constants import Constants

#: No eigenvalue of the start lies under this share of its largest.
_LEAST_EIGENVALUE = 1e-4
#: A negative eigenvalue under this share of the trace comes from rounding.
_ROUNDING = 1e-3
_NEWTON_STEPS = 2
#: How many rows make a job of those.
_ROWS = 32
#: In pixels: the blur under which the principal channels are found.
_BASIS_SIGMA = 1.5

_Run = Callable[[Mapping[Any, Job]], dict[Any, Any]]


def _positive(data: Array) -> Array:
    """Wishart's law has no negative eigenvalues. Resampling, or a subtracted floor, leaves some."""
    positive, diagonal = kernels.positive_part(data), elements.diagonal(len(data))
    span = positive[diagonal].sum(0)
    if np.any(span > (1 + _ROUNDING) * data[diagonal].sum(0)):
        note(
            "some matrices have a negative eigenvalue, as resampling can cause. They were replaced "
            "by the nearest positive ones"
        )
        positive[diagonal] += _LEAST_EIGENVALUE * (span == 0)
    return positive


def _smooth_logarithm(data: Array, valid: Mask | None, sigma: float) -> Array:
    blur = masked_blur(sigma, valid)
    return kernels.logarithm(np.array([blur(plane) for plane in data]), _LEAST_EIGENVALUE)


def principal_channels(data: Array, valid: Mask) -> Array:
    """The rows of an orthogonal matrix. The first is the power: the logarithm's trace.

    Texture scales a whole matrix, and so lies in that one channel. The others hold the matrix's
    shape, and are its principal components, so that its detail gathers in a few.
    """
    power = np.isin(np.arange(len(data)), elements.diagonal(len(data)))[None] / len(data) ** 0.25
    shapes = np.linalg.svd(power)[2][1:]
    logs = (
        _smooth_logarithm(data, valid, _BASIS_SIGMA)[:, valid] * elements.norms(len(data))[:, None]
    )
    if logs.shape[1] > 1:
        shapes = np.linalg.eigh(shapes @ np.cov(logs) @ shapes.T)[1].T @ shapes
    largest = np.take_along_axis(shapes, np.abs(shapes).argmax(1)[:, None], 1)
    return np.vstack([power, shapes * np.sign(largest)]).astype(np.float32)


@dataclass(frozen=True)
class Mulog:
    noise: Speckle
    #: As `principal_channels` gives them.
    channels: Array
    prior: PriorKind
    strength: float
    constants: Constants

    @property
    def _beta(self) -> float:
        return float(self.constants.beta * self.noise.looks**self.constants.beta_power)

    def _prior_for(self, channels: list[Observed], factor: float) -> Prior:
        sigma = factor / math.sqrt(self.noise.looks * self._beta)
        model = Gaussian(sigma, self.noise.correlation)
        if self.constants.steering is None:
            return self.prior.made(model, 1.0, self.strength)
        alone = DirectionalTV(model, 1.0, self.strength, constants=self.constants.steering)
        return alone.steered_by(channels)

    def restore(self, data: Array, valid: Mask | None, parallel: Parallel) -> Array:
        """`data` are elements with a typical power of 1. Holes hold the identity."""
        measured, data = data, _positive(data)
        targets = self._targets(data, valid)
        background = valid if targets is None else ~targets if valid is None else valid & ~targets
        estimate = kernels.exponential(self._solve(data, background, parallel))
        estimate = with_mean_powers(estimate, measured, background, self.constants.mean_sigma)
        if targets is None:
            return estimate
        # A target lies on its background, and the two have the power that was measured.
        own, under = (one[elements.diagonal(len(data))].sum(0) for one in (data, estimate))
        return np.asarray(estimate + targets * np.maximum(1 - under / own, 0) * data)

    def _targets(self, data: Array, valid: Mask | None) -> Mask | None:
        """Point targets have no speckle, and may show in only one polarisation."""
        powers = (Observed(data[k], valid) for k in elements.diagonal(len(data)))
        found = (
            without_targets(one, self.noise.looks, DOMAINS["intensity"], 1.0) for one in powers
        )
        masks = [mask for _, mask in found if mask is not None]
        return np.logical_or.reduce(masks) if masks else None

    def _solve(self, data: Array, valid: Mask | None, parallel: Parallel) -> Array:
        count, length = (
            self.constants.iterations,
            correlation_length(correlation_per_axis(self.noise, 2)),
        )
        sigma = self.constants.start_sigma * length / self.noise.looks**0.25
        x = z = _smooth_logarithm(data, valid, sigma)
        u = np.zeros_like(z)
        for k in range(count):
            run = partial(_during, parallel, k / count)
            x = self._fitted(x, z - u, data, run)
            x = x if valid is None else np.where(valid, x, z - u)
            z = self._denoised(x + u, valid, run)
            u += x - z
        return z

    def _fitted(self, x: Array, centre: Array, data: Array, run: _Run) -> Array:
        def fit(rows: slice, _: Progress) -> Array:
            part = x[:, rows]
            for _step in range(_NEWTON_STEPS):
                part = kernels.newton_step(part, centre[:, rows], data[:, rows], self._beta)
            return part

        jobs = {top: partial(fit, slice(top, top + _ROWS)) for top in range(0, x.shape[1], _ROWS)}
        return np.concatenate(list(run(jobs).values()), 1)

    def _denoised(self, x: Array, valid: Mask | None, run: _Run) -> Array:
        norms = elements.norms(len(x))
        planes = [Observed(plane, valid) for plane in _mixed(self.channels * norms, x)]
        of_power = self._prior_for(planes[:1], self.constants.power_noise)
        of_shape = self._prior_for(planes[1:], self.constants.shape_noise)
        results = run(
            {
                k: partial((of_shape if k else of_power).estimate, one)
                for k, one in enumerate(planes)
            }
        )
        return _mixed((self.channels / norms).T, np.array(list(results.values()), np.float32))


def _during(parallel: Parallel, done: float, jobs: Mapping[Any, Job]) -> dict[Any, Any]:
    return parallel(jobs, done, done)


def _mixed(matrix: Array, planes: Array) -> Array:
    """Not through BLAS, whose threads would compete with ours."""
    return np.asarray(np.einsum("ck,kyx->cyx", matrix, planes))
