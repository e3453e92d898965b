"""Whether two frames show one scene, even if it has moved between them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft

from ..._types import Array
from ...noise.correlation import all_correlations, share_in_mean
from ...noise.families import Family
from ...numerics.smoothing import gaussian_taps, masked_blur

#: In pixels: the side of the blocks whose means are compared.
_BLOCK = 4
#: In blocks: the blurs that bound the band of detail, and the largest shift.
_FINE_SIGMA, _COARSE_SIGMA, _MOST_SHIFT = 0.7, 2.5, 4
#: In deviations of the noise. Detail counts by its logarithm beyond this.
_LINEAR_UP_TO = 2.0
#: Detail of about this many times the noise's energy costs little if it differs.
_FAINT = 1.5
#: Frames of a lower correlation show different scenes.
_ALIKE = 0.35


@dataclass(frozen=True, eq=False)
class Outline:
    """A band of the detail in a plane's sample, in deviations of its noise."""

    detail: Array

    @classmethod
    def of(cls, sample: Array, family: Family[Any]) -> "Outline":
        rows, columns = (side // _BLOCK for side in sample.shape[1:])
        pixels = sample[:, : rows * _BLOCK, : columns * _BLOCK]
        blocks = pixels.reshape(len(sample) * rows, _BLOCK, columns, _BLOCK)
        known = ~np.isnan(blocks)
        counts = np.einsum("iajb->ij", known, dtype=float)
        valid = counts > 0
        if not valid.any():
            return cls(np.zeros(valid.shape, np.float32))
        means = np.einsum("iajb->ij", np.where(known, blocks, 0)) / np.maximum(counts, 1)
        origin = means.mean(where=valid)
        unit = np.abs(means - origin).mean(where=valid) or 1.0
        scaled = ((means - origin) / unit).astype(np.float32)
        fine, coarse = (
            masked_blur(sigma, None if valid.all() else valid)(scaled)
            for sigma in (_FINE_SIGMA, _COARSE_SIGMA)
        )
        taps = gaussian_taps(_FINE_SIGMA)
        left = (2 * taps @ taps - taps[0] ** 2) ** 2
        share = left * share_in_mean(all_correlations(family.model)[-2:], _BLOCK)
        deviation = family.deviation(origin + unit * coarse.astype(float)) * share**0.5
        detail = unit * (fine - coarse).astype(float) / np.where(deviation > 0, deviation, np.inf)
        detail = _LINEAR_UP_TO * np.arcsinh(detail / _LINEAR_UP_TO) * valid
        return cls(detail.astype(np.float32))

    @cached_property
    def _shape(self) -> tuple[int, ...]:
        return tuple(
            fft.next_fast_len(side + 2 * _MOST_SHIFT + 1, True) for side in self.detail.shape
        )

    def correlation(self, other: "Outline") -> float:
        """Of their detail without the noise, at the best shift. Faint detail counts as alike."""
        count = min(np.count_nonzero(one.detail) for one in (self, other))
        if self.detail.shape != other.detail.shape or not count:
            return 0.0
        ours, theirs = (fft.rfft2(one.detail, self._shape) for one in (self, other))
        products = fft.irfft2(ours * theirs.conj(), self._shape)
        shifts = np.arange(-_MOST_SHIFT, _MOST_SHIFT + 1)
        product = products[np.ix_(shifts, shifts)].max() / count
        signals = [max(np.sum(one.detail**2) / count - 1, 0) for one in (self, other)]
        return float((product + _FAINT) / (np.sqrt(np.prod(signals)) + _FAINT))

    def resembles(self, other: "Outline") -> bool:
        return self.correlation(other) > _ALIKE
