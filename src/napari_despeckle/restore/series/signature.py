"""The fine detail of a plane's sample, by which it is compared with others where it lies."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._types import Array
from ...noise.correlation import all_correlations, share_in_mean
from ...noise.estimation.shared_noise import deviation_about
from ...noise.families import Family

_SIDE = 8
# In units of the noise's share of the detail: how uncertain that is, and what counts as faint.
_UNCERTAINTY, _FAINT = 0.12, 0.25


@dataclass(frozen=True, eq=False)
class Signature:
    #: The mean step between blocks of 4 x 4, by which planes are brought to one scale.
    contrast: float
    #: For blocks of 4 x 4 and of 2 x 2: (patches, blocks) of their means about those of squares
    #: twice as wide, and per patch the variance that noise gives to these.
    details: tuple[tuple[Array, Array], ...]

    @classmethod
    def of(cls, sample: Array, family: Family[Any]) -> "Signature":
        """A patch with a hole in it holds NaN."""
        rows, columns = (size // _SIDE for size in sample.shape[1:])
        patches = sample[:, : rows * _SIDE, : columns * _SIDE]
        patches = patches.reshape(len(sample), rows, _SIDE, columns, _SIDE).swapaxes(2, 3)
        patches = patches.reshape(-1, _SIDE**2)
        fine = (
            np.einsum("iabjcdk->iacbd", patches.reshape(-1, 2, 2, 2, 2, 2, 2)).reshape(-1, 4, 4) / 4
        )
        blocks = np.einsum("iab->ia", fine) / 4
        mean = blocks.mean(axis=1, keepdims=True)
        detail, deviation = blocks - mean, deviation_about(mean, family)
        is_varied = (np.abs(detail) > 0).any(axis=1, keepdims=True)
        deviation = np.where((deviation > 0) & is_varied, deviation, np.nan)
        steps = np.abs(detail[deviation[:, 0] > 0])
        contrast = float(steps.mean()) if steps.size else 0.0

        correlation = all_correlations(family.model)[-2:]
        is_relative = family.domain and not family.domain.is_logarithmic
        unit = deviation if is_relative else np.where(deviation > 0, contrast, np.nan)
        details = tuple(
            (
                np.clip(each / unit, -1e6, 1e6).astype(np.float32),
                (deviation / unit)[:, 0] ** 2
                * (share_in_mean(correlation, side) - share_in_mean(correlation, 2 * side)),
            )
            for side, each in ((4, detail), (2, (fine - blocks[..., None]).reshape(-1, 16)))
        )
        return cls(contrast, details)

    def with_noise_times(self, factor: float) -> "Signature":
        """The signature under this factor on the noise's variance."""
        details = tuple((detail, factor * noise) for detail, noise in self.details)
        return Signature(self.contrast, details)

    def correlation(self, other: "Signature") -> float:
        """The correlation of their detail, without the noise, at the scale where it is lower.

        Detail that is faint beside the noise costs little if it differs, and counts as alike.
        """
        return min(
            _correlation(*ours, *theirs)
            for ours, theirs in zip(self.details, other.details, strict=True)
        )


def _correlation(a: Array, a_noise: Array, b: Array, b_noise: Array) -> float:
    if a.shape != b.shape:
        return 0.0
    energy = (np.einsum("ij,ij->i", a, a) + np.einsum("ij,ij->i", b, b)) / a.shape[1]
    known = energy > 0
    if np.count_nonzero(known) < 16:
        return 0.0
    energy, product = energy[known], 2 * np.einsum("ij,ij->i", a, b)[known] / a.shape[1]
    # A few bright places, such as those that changed, must not decide it.
    rank = int(0.9 * energy.size)
    weight = 1 / np.maximum(energy, np.partition(energy, rank)[rank])
    noise = float(weight @ (a_noise + b_noise)[known])
    signal = max(weight @ energy - (1 + _UNCERTAINTY) * noise, 0) + _FAINT * noise
    return min(float((weight @ product + _FAINT * noise) / signal), 1.0)
