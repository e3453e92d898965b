"""The two ways to convolve in float32: by the FFT, and tap by tap. `operator` adds the borders."""

import numpy as np
from scipy import fft

from ..._types import Array
from .convolution_kernels import SPAN, shifted_sum


class Fourier:
    """out[i] = sum over k of psf[k] * u[i + centre - k], on a grid that wraps around.

    An array that is smaller than the grid fills its first corner.
    """

    def __init__(self, psf: Array, centre: tuple[int, ...], grid: tuple[int, ...]) -> None:
        self._grid = grid
        kernel = np.zeros(grid, np.float32)
        kernel[tuple(map(slice, psf.shape))] = psf
        centred = np.roll(kernel, np.negative(centre), tuple(range(psf.ndim)))
        self._transfer = fft.rfftn(centred)

    def forward(self, u: Array, shape: tuple[int, ...]) -> Array:
        """The first corner of the result, of this shape."""
        spectrum = self._spectrum(u)
        spectrum *= self._transfer
        return self._inverse(spectrum, shape)

    def adjoint(self, r: Array, shape: tuple[int, ...]) -> Array:
        spectrum = self._spectrum(r)
        np.conjugate(spectrum, out=spectrum)
        spectrum *= self._transfer
        return self._inverse(np.conjugate(spectrum, out=spectrum), shape)

    def _spectrum(self, corner: Array) -> Array:
        """Each axis is filled up with zeros only at its turn, which spares transforming them."""
        spectrum = fft.rfft(np.asarray(corner, np.float32), self._grid[-1])
        for axis in reversed(range(corner.ndim - 1)):
            n = self._grid[axis]
            spectrum = fft.fft(spectrum, n, axis, overwrite_x=True)
        return np.asarray(spectrum)

    def _inverse(self, spectrum: Array, corner: tuple[int, ...]) -> Array:
        for axis, size in enumerate(corner[:-1]):
            spectrum = fft.ifft(spectrum, axis=axis, overwrite_x=True)
            spectrum = spectrum[(slice(None),) * axis + (slice(size),)]
        rows = fft.irfft(spectrum, self._grid[-1])
        return np.ascontiguousarray(rows[..., : corner[-1]])


class ShiftedSum:
    """The valid part of the correlation of a plane, `source`, with some `taps`.

    The caller fills the source. The result is a view of a buffer, which the next call overwrites.
    """

    def __init__(self, taps: Array, shape: tuple[int, ...]) -> None:
        height, width = (n + k - 1 for n, k in zip(shape, taps.shape, strict=True))
        rows, columns = np.nonzero(taps)
        self._width = shape[1]
        self._out = np.empty((shape[0], -(-shape[1] // SPAN) * SPAN), np.float32)
        self._padded = np.zeros((height, width + SPAN), np.float32)
        self._taps = rows * (width + SPAN) + columns, taps[rows, columns].astype(np.float32)
        self.source = self._padded[:, :width]

    def __call__(self) -> Array:
        shifted_sum(self._padded, *self._taps, self._out)
        return self._out[:, : self._width]
