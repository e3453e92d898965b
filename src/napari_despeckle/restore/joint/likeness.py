"""What the samples of two planes say about them as a pair."""

from dataclasses import dataclass

import numpy as np

from ..._types import Array
from ...noise.models import NoiseModel, Speckle, correlation_per_axis
from ...noise.moments import deviation_of

_SIDE, _MOST_PATCHES = 8, 240
# Up to this, what looks like shared noise is as likely to be fine texture.
_TEXTURE = 0.2
# By how much the noise's share of the detail is uncertain.
_DOUBT = 0.12
#: Planes of a lower `likeness` show different scenes.
ALIKE = 0.45
#: Planes with more of their noise in common have nothing to tell each other.
SAME_NOISE = 0.9
_LAGS = np.subtract.outer(np.arange(_SIDE), np.arange(_SIDE)) ** 2


@dataclass(frozen=True, eq=False)
class Signature:
    #: The mean step between blocks of 4 x 4, by which planes are brought to one scale.
    contrast: float
    #: (patches, 4): the blocks' means about that of their patch, and their noise's variance.
    detail: Array
    detail_noise: Array
    #: (some patches, pixels) about each patch's mean, in deviations of the noise.
    grain: Array

    @classmethod
    def of(cls, sample: Array, model: NoiseModel) -> "Signature":
        """A patch with a hole in it holds NaN."""
        rows, columns = (size // _SIDE for size in sample.shape[1:])
        patches = sample[:, : rows * _SIDE, : columns * _SIDE].reshape(
            len(sample), rows, _SIDE, columns, _SIDE
        )
        patches = patches.swapaxes(2, 3).reshape(-1, _SIDE**2)
        blocks = np.einsum("iajbk->iab", patches.reshape(-1, 2, 4, 2, 4)).reshape(-1, 4) / 16
        mean = blocks.mean(axis=1, keepdims=True)
        detail, deviation = blocks - mean, deviation_of(model, mean)
        deviation = np.where((deviation > 0) & detail.any(axis=1, keepdims=True), deviation, np.nan)
        steps = np.abs(detail[deviation[:, 0] > 0])
        contrast = float(steps.mean()) if steps.size else 0.0

        correlation = correlation_per_axis(model, max(np.size(model.correlation), 2))[-2:]
        in_block, in_patch = (
            np.prod([np.mean(c ** _LAGS[:n, :n]) for c in correlation]) for n in (4, _SIDE)
        )
        is_relative = isinstance(model, Speckle) and model.domain != "db"
        unit = deviation if is_relative else np.where(deviation > 0, contrast, np.nan)
        some = slice(None, None, max(len(patches) // _MOST_PATCHES, 1))
        grain = (patches[some] - mean[some]) / (deviation[some] * np.sqrt(1 - in_patch))
        noise = (deviation / unit)[:, 0] ** 2 * (in_block - in_patch)
        return cls(contrast, detail / unit, noise, np.clip(grain, -1e6, 1e6).astype(np.float32))

    def likeness(self, other: "Signature") -> float:
        """The correlation of their detail, without the noise. It is 1 if they show only noise."""
        if self.detail.shape != other.detail.shape:
            return 0.0
        energy = np.mean(self.detail**2 + other.detail**2, axis=1)
        known = energy > 0
        if np.count_nonzero(known) < 16:
            return 0.0
        energy, noise = energy[known], (self.detail_noise + other.detail_noise)[known]
        product = 2 * np.mean(self.detail * other.detail, axis=1)[known]
        # A few bright places, such as those that changed, must not decide it.
        weight = 1 / np.maximum(energy, np.quantile(energy, 0.9))
        signal = weight @ energy - (1 + _DOUBT) * (weight @ noise)
        return 1.0 if signal <= 0 else min(float(weight @ product / signal), 1.0)

    def shared_noise(self, other: "Signature") -> float:
        """The correlation of two planes' noise, which averaging them cannot remove.

        Colours of one sensor have some, and so have frames of still tissue. The flatter patches
        must both correlate, and differ less than independent noise would.
        """
        a, b = self.grain, other.grain
        both, product = np.einsum("ij->i", a * a + b * b), 2 * np.einsum("ij,ij->i", a, b)
        known = np.flatnonzero(both > 0)
        if not known.size:
            return 0.0
        flat = known[np.argsort(both[known])[: -(-known.size // 2)]]
        by_difference = 1 - np.median((both - product)[known]) / (2 * a.shape[1])
        shared = min(product[flat].sum() / both[flat].sum(), by_difference)
        return float(np.clip((shared - _TEXTURE) / (1 - _TEXTURE), 0, 1))
