"""Small patches of a sample and their DCT spectra: the raw material of the noise estimate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._types import Array
from ..patch_noise import SIDE
from .constants import SAMPLING

#: The fewest pixels of a patch that counts.
FEWEST_PIXELS = int(SAMPLING.least_present * SIDE * SIDE)

_index = np.arange(SIDE)
DCT = np.cos(np.pi * np.outer(_index, _index + 0.5) / SIDE) * np.sqrt(2 / SIDE)
DCT[0] /= np.sqrt(2)
_DCT = DCT.astype(np.float32)
FY, FX = np.divmod(np.arange(SIDE * SIDE), SIDE)
_ODD = (FY + FX) % 2 == 1


# Roughness weighs a coefficient by 1 / frequency, with frequencies of at least 1.5.
_COARSE = _ODD / np.maximum(np.hypot(FY, FX), 1.5)


@dataclass(frozen=True)
class Patches:
    """`values` is (patches, SIDE * SIDE), with NaN for a missing pixel.

    It is quickest in Fortran's order, in which NumPy works on all patches at once.
    """

    values: Array

    @cached_property
    def pixels(self) -> Array:
        """(SIDE * SIDE, patches), as the kernels take them."""
        return np.ascontiguousarray(self.values.T, float)

    @cached_property
    def _centred(self) -> tuple[Array, Array, Array, Array]:
        from .patch_kernels import centred  # numba is slow to import

        return centred(self.pixels)

    @property
    def count(self) -> Array:
        return self._centred[0]

    @property
    def mean(self) -> Array:
        return self._centred[1]

    @property
    def variance(self) -> Array:
        return self._centred[2]

    @property
    def standard(self) -> Array:
        """The pixels as (SIDE * SIDE, patches) float32 of mean 0 and variance 1. A hole is 0."""
        return self._centred[3]

    @cached_property
    def spectrum(self) -> Array:
        """The squared DCT coefficients of `standard`, in its shape: 1 for white noise."""
        down = product(_DCT, self.standard.reshape(SIDE, -1)).reshape(SIDE, SIDE, -1)
        power = product(_DCT, down).reshape(SIDE * SIDE, -1)
        power *= power
        if self.count.min() < SIDE * SIDE:
            power *= ((SIDE * SIDE - 1) / np.maximum(self.count - 1, 1)).astype(np.float32)
        return power

    def power(self, weights: Array) -> Array:
        """Per patch, a weighted sum of its squared DCT coefficients."""
        sums = np.einsum("i,ij->j", weights.astype(np.float32), self.spectrum)
        return np.asarray(sums * self.variance)

    @cached_property
    def roughness(self) -> Array:
        """Coarse power of odd frequencies, which is high wherever the scene itself varies."""
        return self.power(_COARSE)


def product(matrix: Array, columns: Array) -> Array:
    """``matrix @ columns``, in parts so small that BLAS keeps to one thread.

    A pool of its threads would spin on long after the call, and take the cores from the solver.
    """
    step = 2**18 // matrix.size // 16 * 16
    out = np.empty((*columns.shape[:-2], len(matrix), columns.shape[-1]), np.float32)
    for first in range(0, columns.shape[-1], step):
        np.matmul(matrix, columns[..., first : first + step], out=out[..., first : first + step])
    return out
