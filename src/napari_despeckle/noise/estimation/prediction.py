"""The estimator network's prediction for a sample: the noise's family, and its size in each patch.

Telling noise from texture is a matter of many weak signs, which a network weighs better than
thresholds do. It was trained on simulated noise only, by `training/estimator.py`.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._types import Array
from ..correlation import tidy_correlation
from ..patch_noise import LAW, PatchNoise
from ..statistics import median, quantiles
from . import network
from .constants import CHOICE, NETWORK
from .features import PatchGrid, Scale


@dataclass(frozen=True, eq=False)
class Context:
    """What the network knows of a plane as a whole."""

    scale: Scale
    summary: Array


class PatchPrediction:
    """The prediction for each patch: of a tile in the `context` of its plane, or of a sample."""

    def __init__(self, grid: PatchGrid, context: Context | None = None) -> None:
        from .layers import Layers  # numba is slow to import

        scale, layers = context.scale if context else grid.scale, Layers("estimator", grid.usable)
        features = layers.given(grid.features(scale) if context else grid.own_features)
        patches, self._plane, summary = network.predict(
            layers, features, context and context.summary
        )
        log_sigma, log_error = layers.result(patches)
        self.grid, self.context = grid, Context(scale, summary)
        self.mean = grid.patches.mean.reshape(grid.shape)
        #: The logarithm of the noise's standard deviation, and 1 over its expected error.
        self.log_sigma = log_sigma + np.log(scale.unit)
        error = np.exp(log_error.clip(*NETWORK.log_error)) + NETWORK.least_error
        self.weight = grid.usable / error


class Prediction(PatchPrediction):
    """The prediction for a whole sample."""

    def __init__(self, grid: PatchGrid) -> None:
        super().__init__(grid)
        logits = self._plane[network.LOGITS]
        odds = np.exp(logits - logits.max(), dtype=float) + 1e-30
        self.probabilities = dict(zip(network.CLASSES, (odds / odds.sum()).tolist(), strict=True))
        logs = self._plane[network.LOG_CORRELATION].clip(0, NETWORK.most_log_correlation)
        self.correlation: list[float] = (-np.expm1(-logs)).tolist()
        self.varies = bool(self._plane[network.VARIES] > 0)
        log_severity = float(self._plane[network.LOG_SEVERITY].clip(*NETWORK.log_severity))
        is_negligible = abs(log_severity) < NETWORK.negligible_log_severity
        self.severity = 1.0 if is_negligible else round(math.exp(log_severity), 2)
        #: The logit that the result will be worse than a plain blur's.
        self.poor = float(self._plane[network.POOR])

    @cached_property
    def patch_noise(self) -> PatchNoise:
        usable = self.grid.usable
        is_white = max(self.correlation) < NETWORK.negligible_correlation
        log_looks = min(max(self._plane[network.LOG_LOOKS], 0), NETWORK.most_log_looks)
        lowest = np.fmin.reduce(self.grid.patches.values, axis=1)
        return PatchNoise(
            usable,
            self.mean[usable],
            self.grid.patches.variance[usable.ravel()],
            self.grid.skewness[usable],
            self.log_sigma[usable],
            self.weight[usable],
            0.0 if is_white else tidy_correlation(self.correlation),
            math.exp(log_looks),
            self.varies,
            self.probabilities,
            quantiles(lowest[usable.ravel()], LAW.low_quantile)[0],
            self.grid.is_clipped,
        )

    def is_dim(self, photon: float) -> bool:
        """Whether a typical patch holds only a few photons of this size in each pixel."""
        above = median(self.patch_noise.mean) - self.context.scale.lowest
        return above < CHOICE.few_photons * photon
