"""u <- u K'(f / K u) / K'1, from a level start. Holes count in neither sum."""

import math

import numpy as np

from ..._types import Array, Mask
from ...numerics.blur.operator import Blur
from ...numerics.blur.psf import gaussian
from ...numerics.loop import Record, Solver

#: In pixels: the Gaussian that stands in if no PSF is given.
DEFAULT_SIGMA = 2.0
#: Relative to the largest datum. Rounding in the blur must not make anything zero or negative.
_LEAST = 1e-9


class RichardsonLucy(Solver):
    criterion = "progress"
    remedy = "lower max_iter"
    # All the light of a blurred point may gather in one pixel.
    leeway = 1e6

    def __init__(self, image: Array, valid: Mask | None, psf: Array | None, offset: float) -> None:
        super().__init__()
        psf = gaussian(DEFAULT_SIGMA) if psf is None else psf
        if psf.min() < 0:
            raise ValueError("psf must not be negative anywhere for Richardson-Lucy")
        self.reach, self._blur, self._offset = max(psf.shape) // 2, Blur(psf, image.shape), offset
        light = np.maximum(image - offset, 0)
        self._unit = float(light.max()) or 1.0
        self._seen = np.ones(image.shape, np.float32) if valid is None else valid.astype(np.float32)
        self._data = (light / self._unit * self._seen).astype(np.float32)
        self._sensitivity = np.maximum(self._blur.adjoint(self._seen), _LEAST)
        self._u = np.ones(image.shape, np.float32)
        self._blurred, self._residual = self._blur.forward(self._u), math.inf

    def step(self) -> Record:
        before, ratio = self._u, self._data / np.maximum(self._blurred, _LEAST)
        self._u = np.maximum(before * self._blur.adjoint(ratio) / self._sensitivity, _LEAST)
        self._blurred = self._blur.forward(self._u)
        residual = float(np.linalg.norm(self._seen * self._blurred - self._data))
        progress, self._residual = 1 - residual / max(self._residual, _LEAST), residual
        change = float(np.linalg.norm(self._u - before) / np.linalg.norm(self._u))
        return {"change": change, "residual": residual * self._unit, "progress": progress}

    def image(self) -> Array:
        return np.asarray(self._u * self._unit + self._offset, np.float32)
