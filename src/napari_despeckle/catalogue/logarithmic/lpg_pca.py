"""Two-stage LPG-PCA on the logarithm of the image (Zhang, Dong, Zhang and Shi 2010).

It follows section 3.4 of Huang, Xiao and Wei, whose sizes 2 and 20 we read as radii.
"""

import math

import numpy as np
from scipy import ndimage

from ..._types import Array, Mask
from ...noise.gamma import log_mean, looks_from_log_variance
from ...numerics.compiled.simd import LANES
from ...numerics.loop import Record, Solver
from ...numerics.smoothing import masked_blur
from . import lpg_pca_kernels
from .centred_log import CentredLog

_STEP = 2
_SECOND_STAGE = 0.35


class LpgPca(Solver):
    """Each step is one stage. Every second block is shrunk in the principal components of the
    `samples` blocks most like it, and the overlapping estimates are averaged.

    The next stage takes the noise to be ``0.35 sqrt(sigma^2 - mean((before - after)^2))``.
    """

    def __init__(
        self,
        f: Array,
        valid: Mask | None,
        *,
        sigma: float,
        block_radius: int,
        window_radius: int,
        samples: int,
        debias: bool,
    ) -> None:
        super().__init__()
        self._log, self._sigma = CentredLog(f, valid), sigma
        self._valid = np.ones(f.shape, bool) if valid is None else valid
        self._w = self._log.values
        self._radius, self._window, self._samples = block_radius, window_radius, samples
        self.reach = window_radius + 2 * block_radius
        self._bias = log_mean(max(looks_from_log_variance(sigma**2), 1)) if debias else 0.0

    def step(self) -> Record:
        before, self._w = self._w, self._stage(self._w)
        removed = float(np.mean(np.square(before - self._w, dtype=float), where=self._valid))
        (self._sigma,) = self.scheduled(_SECOND_STAGE * math.sqrt(abs(self._sigma**2 - removed)))
        return {"change": math.sqrt(removed)}

    def has_converged(self, record: Record, tol: float) -> bool:
        return self.steps_done == 2

    def _stage(self, w: Array) -> Array:
        radius, window, side = self._radius, self._window, 2 * self._radius + 1
        if not self._valid.all():
            w = np.where(self._valid, w, masked_blur(radius, self._valid)(w))
        margins = ((window, window), (window, window + 2 * LANES))
        image = np.pad(np.pad(w, radius, mode="symmetric"), margins)
        # Blocks are indexed by their corner, which the padding puts where their centre was.
        complete = ndimage.minimum_filter(self._valid, side)
        penalty = np.full(image.shape, lpg_pca_kernels.BARRED, np.float32)
        penalty[window:, window:][: w.shape[0], : w.shape[1]][
            complete if complete.sum() > side * side else self._valid
        ] = 0
        needed = ndimage.maximum_filter(self._valid, side)
        sums, counts = np.zeros((2, *image.shape), np.float32)
        for row in range(0, w.shape[0], _STEP):
            self.tick(row / w.shape[0])
            lefts = window + _STEP * np.flatnonzero(needed[row, ::_STEP])
            numbers = (side, window, self._samples, self._sigma**2)
            lpg_pca_kernels.denoise_row(image, penalty, row + window, lefts, *numbers, sums, counts)
        average = sums / np.maximum(counts, 1)
        return np.array(average[window + radius :, window + radius :][: len(w), : w.shape[1]])

    def image(self) -> Array:
        return self._log.restore(self._w - self._bias)
