"""Slices that got no light, as when a shutter fails to open.

A blur along z shows each slice in the next, so none can lack what both of its neighbours show. If
one were taken as data, the deconvolution would pile up false sheets on either side of it.
"""

from dataclasses import dataclass

import numpy as np

from ..._notes import note
from ..._types import Array
from .step import Prepared, Step

#: Slices are compared by the means of blocks of this side, if they have so many without holes.
_BLOCK, _FEWEST_BLOCKS = 4, 16
#: The neighbours must correlate so well, and the slice have under this share of their contrast.
_ALIKE, _DARK = 0.4, 0.1
#: Its variance, noise and all, is under this share of what they have in common.
_PLAIN = 0.25
#: The most dark slices in a row.
_LONGEST = 2
#: The PSF must put this share of its brightest slice's light into one beside it.
_LEAST_COUPLING = 0.3


@dataclass(frozen=True)
class DarkSlices(Step):
    """Hides them from the solver. They come back as they were."""

    psf: Array

    @property
    def applies(self) -> bool:
        if self.psf.ndim < 3:
            return False
        light = np.pad(self.psf.sum(axis=(1, 2)), 1)
        k = light.argmax()
        return bool(min(light[k - 1], light[k + 1]) > _LEAST_COUPLING * light[k])

    def prepare(self, tile: Prepared) -> None:
        values, valid, _ = tile.seen
        blocks = _block_means(values if valid is None else np.where(valid, values, np.nan))
        runs = (range(k, k + n + 1) for n in range(_LONGEST) for k in range(1, len(blocks) - n - 1))
        dark = [
            k
            for run in runs
            if all(_is_dark(blocks[[run.start - 1, k, run.stop]]) for k in run)
            for k in run
        ]
        if dark:
            note(
                "a slice is dark although its neighbours are not, as if the shutter had been "
                "closed. It was left unchanged"
            )
            mask = np.zeros(values.shape, bool)
            mask[dark] = True
            tile.hide(mask)


def _block_means(values: Array) -> Array:
    """(slices, blocks)"""
    rows, columns = (side // _BLOCK for side in values.shape[1:])
    whole = values[:, : rows * _BLOCK, : columns * _BLOCK]
    blocks = whole.reshape(len(values), rows, _BLOCK, columns, _BLOCK)
    return np.asarray(blocks.mean(axis=(2, 4), dtype=float).reshape(len(values), -1))


def _is_dark(three: Array) -> bool:
    """Whether the middle one lacks the structure that the outer two share."""
    three = three[:, ~np.isnan(three).any(axis=0)]
    if three.shape[1] < _FEWEST_BLOCKS:
        return False
    covariance = np.cov(three)
    shared = covariance[0, 2]
    are_alike = shared > _ALIKE * np.sqrt(covariance[0, 0] * covariance[2, 2])
    is_unlike = (covariance[1, 0] + covariance[1, 2]) / 2 < _DARK * shared
    return bool(are_alike and is_unlike and covariance[1, 1] < _PLAIN * shared)
