"""Whether two frames show one scene, even if it has moved between them."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from ..._types import Array
from ...noise.correlation import all_correlations, share_in_mean
from ...noise.families import Family
from ...noise.statistics import peak_of
from ...numerics.smoothing import masked_blur

#: In pixels: the side of the blocks whose means are compared.
_BLOCK = 4
#: In blocks: the blurs that bound the band of detail, and the largest shift.
_FINE_SIGMA, _COARSE_SIGMA, _MOST_SHIFT = 0.7, 2.5, 4
#: The share of white noise's variance that lies in that band.
_BAND_SHARE = (_FINE_SIGMA**-2 + _COARSE_SIGMA**-2 - 4 / (_FINE_SIGMA**2 + _COARSE_SIGMA**2)) / (
    4 * np.pi
)
#: In deviations of the noise. Detail counts by its logarithm beyond this.
_LINEAR_UP_TO = 2.0
#: Detail of about this many times the noise's energy costs little if it differs.
_FAINT = 1.5


class Match(NamedTuple):
    #: That of two outlines without their noise, at the best shift. Faint detail counts as alike.
    correlation: float
    #: The length of that shift, in pixels.
    shift: float


NO_MATCH = Match(0.0, 0.0)


@dataclass(frozen=True, eq=False)
class Outline:
    """A band of the detail in a plane's sample, in deviations of its noise."""

    detail: Array

    @classmethod
    def of(cls, sample: Array, family: Family[Any]) -> "Outline":
        rows, columns = (side // _BLOCK for side in sample.shape[1:])
        pixels = sample[:, : rows * _BLOCK, : columns * _BLOCK]
        blocks = pixels.reshape(len(sample) * rows, _BLOCK, columns, _BLOCK)
        means = np.einsum("iajb->ij", blocks) / _BLOCK**2
        if np.isnan(means).any():
            counts = np.einsum("iajb->ij", ~np.isnan(blocks), dtype=float)
            means = np.einsum("iajb->ij", np.nan_to_num(blocks)) / np.where(counts, counts, np.nan)
        if not (valid := ~np.isnan(means)).any():
            return cls(np.zeros(valid.shape, np.float32))
        origin = means.mean(where=valid)
        unit = np.abs(means - origin).mean(where=valid) or 1.0
        scaled = np.where(valid, (means - origin) / unit, 0).astype(np.float32)
        fine, coarse = (
            masked_blur(sigma, None if valid.all() else valid)(scaled)
            for sigma in (_FINE_SIGMA, _COARSE_SIGMA)
        )
        share = _BAND_SHARE * share_in_mean(all_correlations(family.model)[-2:], _BLOCK)
        deviation = family.deviation(origin + unit * coarse.astype(float)) * share**0.5
        detail = unit * (fine - coarse).astype(float) / np.where(deviation > 0, deviation, np.inf)
        detail = _LINEAR_UP_TO * np.arcsinh(detail / _LINEAR_UP_TO) * valid
        return cls(detail.astype(np.float32))

    @cached_property
    def _shape(self) -> tuple[int, ...]:
        return tuple(
            fft.next_fast_len(side + 2 * _MOST_SHIFT + 1, True) for side in self.detail.shape
        )

    @cached_property
    def _spectrum(self) -> Array:
        return np.asarray(fft.rfft2(self.detail, self._shape))

    def match(self, other: "Outline") -> Match:
        count = min(np.count_nonzero(one.detail) for one in (self, other))
        if self.detail.shape != other.detail.shape or not count:
            return NO_MATCH
        shifts = np.arange(-_MOST_SHIFT, _MOST_SHIFT + 1)
        products = fft.irfft2(self._spectrum * other._spectrum.conj(), self._shape)
        products = products[np.ix_(shifts, shifts)] / count
        signals = [max(np.sum(one.detail**2) / count - 1, 0) for one in (self, other)]
        correlation = (products.max() + _FAINT) / (np.sqrt(np.prod(signals)) + _FAINT)
        down, across = np.unravel_index(products.argmax(), products.shape)
        peaks = (peak_of(line) - _MOST_SHIFT for line in (products[:, across], products[down]))
        return Match(min(float(correlation), 1.0), _BLOCK * math.hypot(*peaks))
