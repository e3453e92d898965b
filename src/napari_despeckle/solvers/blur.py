"""The blur operator K of ``scipy.ndimage.convolve(u, psf, mode="reflect")``, and its adjoint."""

import numpy as np
from scipy import fft

from .._types import Array
from ..kernels.convolution import SPAN, shifted_sum

# Beyond this many non-zero taps, the FFT is faster than the direct sum.
_MOST_TAPS = 500


class _Correlation:
    """The valid part of the correlation of `source`, which the caller fills, with `taps`."""

    def __init__(self, taps: Array, shape: tuple[int, ...]) -> None:
        self._shape = shape
        height, width = (n + k - 1 for n, k in zip(shape, taps.shape, strict=True))
        rows, columns = np.nonzero(taps)
        self._is_direct = rows.size <= _MOST_TAPS
        if self._is_direct:
            self._out = np.empty((shape[0], -(-shape[1] // SPAN) * SPAN), np.float32)
            self._padded = np.zeros((height, width + SPAN), np.float32)
            self._taps = rows * (width + SPAN) + columns, taps[rows, columns].astype(np.float32)
        else:
            size = [fft.next_fast_len(n, real=True) for n in (height, width)]
            self._padded = np.zeros(size, np.float32)
            self._spectrum = fft.rfft2(taps.astype(np.float32), size).conj()
        self.source = self._padded[:height, :width]

    def __call__(self) -> Array:
        if self._is_direct:
            shifted_sum(self._padded, *self._taps, self._out)
        else:
            self._out = fft.irfft2(fft.rfft2(self._padded) * self._spectrum, self._padded.shape)
        return self._out[: self._shape[0], : self._shape[1]]


class Blur:
    """Results are float32 views of a buffer, which the next call of the same method overwrites."""

    def __init__(self, psf: Array, shape: tuple[int, ...]) -> None:
        self.psf, self.shape = psf, shape
        self._before = [(size - 1) // 2 for size in psf.shape]
        self._forward = _Correlation(np.flip(psf), shape)
        self._adjoint = _Correlation(psf, self._forward.source.shape)
        # Per axis, (index in the margin, index that it mirrors), both in the padded plane.
        self._mirrors = []
        for size, taps, before in zip(shape, psf.shape, self._before, strict=True):
            origins = before + np.pad(np.arange(size), (before, taps - 1 - before), "symmetric")
            self._mirrors.append([(i, int(j)) for i, j in enumerate(origins) if i != j])

    def _core(self, padded: Array, offsets: list[int]) -> Array:
        return padded[offsets[0] :, offsets[1] :][: self.shape[0], : self.shape[1]]

    def forward(self, u: Array) -> Array:
        padded = self._forward.source
        self._core(padded, self._before)[:] = u
        for lines, mirrors in zip((padded, padded.T), self._mirrors, strict=True):
            for margin, origin in mirrors:
                lines[margin] = lines[origin]
        return self._forward()

    def adjoint(self, r: Array) -> Array:
        self._core(self._adjoint.source, [size - 1 for size in self.psf.shape])[:] = r
        spread = self._adjoint()
        for lines, mirrors in zip((spread, spread.T), self._mirrors, strict=True):
            for margin, origin in mirrors:
                lines[origin] += lines[margin]
        return self._core(spread, self._before)

    def majorant(self, weights: Array) -> Array:
        """A diagonal d with diag(d) >= K' diag(weights) K."""
        magnitude = np.abs(self.psf)
        return Blur(magnitude, self.shape).adjoint(weights) * float(magnitude.sum())
