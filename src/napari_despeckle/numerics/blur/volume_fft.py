"""Convolving a volume in float32, by Fourier transforms that fill the processor's vectors.

SciPy's transform works on four lines at a time, and passes over the volume once for each axis and
direction. This takes sixteen, and does a whole slice or a whole column while that is in the cache.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._threads import pool
from ..._types import Array
from ..compiled.simd import LANES, aligned_empty
from . import volume_fft_kernels as kernels
from .fft_kernels import WIDTH, Plan

#: A grid of fewer voxels is done sooner than threads could share it.
_FEWEST_SHARED = 2**19


def grid_for(least: tuple[int, ...]) -> tuple[int, ...]:
    """The smallest grid of at least these sides that can be transformed."""
    return tuple(
        unit * next(n for n in itertools.count(-(-side // unit)) if math.prod(_radices(n)) == n)
        for side, unit in zip(least, (1, 2, LANES), strict=True)
    )


class VolumeFourier:
    """out = sum over j of psfs[j] * (shares[j] u), on a grid that wraps around.

    Each PSF has its centre at `shape // 2`, and `shares` has a number for each slice of the grid.
    An array that is smaller than the grid fills its first corner.
    """

    def __init__(self, psfs: Array, shares: Array, grid: tuple[int, ...], threads: int = 1) -> None:
        depth, height, width = grid
        self._threads = threads if math.prod(grid) >= _FEWEST_SHARED else 1
        self._deep, down = _plan(depth), _plan(height // 2)
        real = WIDTH * _places(down[0]), _roots(height)
        self._in_slices = down, real, _plan(width)
        self._columns = (height // 2 // LANES + 1) * width
        # With an odd length, the slices do not all fall on the same lines of the cache.
        self._spectra = aligned_empty((depth, (self._columns + 1) * WIDTH))
        self._shares = np.ascontiguousarray(shares, np.float32)
        self._transfers = aligned_empty((len(psfs), self._columns, depth * WIDTH))
        for psf, transfer in zip(psfs, self._transfers, strict=True):
            kernel = np.zeros(grid, np.float32)
            places = (np.arange(side) - side // 2 for side in psf.shape)
            kernel[np.ix_(*places)] = psf / (4 * math.prod(grid))  # which the kernels bring in
            self._share(kernels.to_spectra, depth, kernel, self._spectra, *self._in_slices)
            self._share(kernels.to_transfer, self._columns, self._spectra, self._deep, transfer)

    def forward(self, u: Array, out: Array) -> Array:
        """`out` is a contiguous float32 array, which gets the first corner of the result."""
        return self._filtered(kernels.convolve_columns, u, out)

    def adjoint(self, r: Array, out: Array) -> Array:
        return self._filtered(kernels.correlate_columns, r, out)

    def _filtered(self, along_z: Callable[..., None], given: Array, out: Array) -> Array:
        given = np.ascontiguousarray(given, np.float32)
        spectra, slices = self._spectra, (len(given), len(out))
        self._share(kernels.to_spectra, len(given), given, spectra, *self._in_slices)
        self._share(
            along_z, self._columns, spectra, slices, self._deep, self._transfers, self._shares
        )
        self._share(kernels.from_spectra, len(out), spectra, out, *self._in_slices)
        return out

    def _share(self, kernel: Callable[..., None], count: int, *arguments: Any) -> None:
        """Run a kernel on so many slices or columns."""
        own, *others = itertools.pairwise(
            count * k // self._threads for k in range(self._threads + 1)
        )
        running = [pool("transforms").submit(kernel, *arguments, *part) for part in others]
        kernel(*arguments, *own)
        for one in running:
            one.result()


def _radices(length: int) -> list[int]:
    """Those of its factors that the kernels take."""
    radices = []
    for radix in 4, 7, 5, 3, 2:
        while length % radix == 0:
            radices.append(radix)
            length //= radix
    return radices


def _plan(length: int) -> Plan:
    if math.prod(radices := _radices(length)) != length:
        raise ValueError(f"a line of {length} cannot be transformed: use `grid_for`")
    return np.array(radices, np.intp), _roots(length)


def _roots(length: int) -> Array:
    return np.exp(-2j * np.pi * np.arange(length) / length).astype(np.complex64).view(np.float32)


def _places(radices: Array) -> Array:
    """Where each frequency lies after the forward transform. The first comes again at the end."""
    places = np.arange(radices.prod()).reshape(radices).T.ravel()
    return np.append(places, 0)
