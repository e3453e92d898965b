"""The blur operator K of ``scipy.ndimage.convolve(u, psf, mode="reflect")``, and its adjoint."""

from typing import Any

import numpy as np
from scipy import fft

from ..._types import Array
from .operator_kernels import SPAN, shifted_sum

# Beyond this many non-zero taps, the FFT is faster than the direct sum.
_MOST_TAPS = 500


class _Correlation:
    """The valid part of the correlation of `source`, which the caller fills, with `taps`."""

    def __init__(self, taps: Array, shape: tuple[int, ...]) -> None:
        self._shape = shape
        needed = [n + k - 1 for n, k in zip(shape, taps.shape, strict=True)]
        self._is_direct = taps.ndim == 2 and np.count_nonzero(taps) <= _MOST_TAPS
        if self._is_direct:
            (height, width), (rows, columns) = needed, np.nonzero(taps)
            self._out = np.empty((shape[0], -(-shape[1] // SPAN) * SPAN), np.float32)
            self._padded = np.zeros((height, width + SPAN), np.float32)
            self._taps = rows * (width + SPAN) + columns, taps[rows, columns].astype(np.float32)
        else:
            size = [fft.next_fast_len(n, real=True) for n in needed]
            self._padded = np.zeros(size, np.float32)
            self._spectrum = fft.rfftn(taps.astype(np.float32), size).conj()
        self.source = self._padded[tuple(map(slice, needed))]

    def __call__(self) -> Array:
        if self._is_direct:
            shifted_sum(self._padded, *self._taps, self._out)
        else:
            spectrum = fft.rfftn(self._padded)
            spectrum *= self._spectrum
            self._out = fft.irfftn(spectrum, self._padded.shape, overwrite_x=True)
        return self._out[tuple(map(slice, self._shape))]


class Blur:
    """Results are float32 views of a buffer, which the next call of the same method overwrites."""

    def __init__(self, psf: Array, shape: tuple[int, ...]) -> None:
        self.psf, self.shape = psf, shape
        self._before = [(size - 1) // 2 for size in psf.shape]
        self._forward = _Correlation(np.flip(psf), shape)
        self._adjoint = _Correlation(psf, self._forward.source.shape)
        # (index of a line in the margin, index of the one that it mirrors), in the padded image.
        self._mirrors: list[Any] = []
        for axis, (size, taps, before) in enumerate(
            zip(shape, psf.shape, self._before, strict=True)
        ):
            origins = before + np.pad(np.arange(size), (before, taps - 1 - before), "symmetric")
            lead = (slice(None),) * axis
            self._mirrors += [
                ((*lead, i), (*lead, int(j))) for i, j in enumerate(origins) if i != j
            ]

    def _core(self, padded: Array, offsets: list[int]) -> Array:
        return padded[tuple(slice(i, i + n) for i, n in zip(offsets, self.shape, strict=True))]

    def forward(self, u: Array) -> Array:
        padded = self._forward.source
        self._core(padded, self._before)[:] = u
        for margin, origin in self._mirrors:
            padded[margin] = padded[origin]
        return self._forward()

    def adjoint(self, r: Array) -> Array:
        self._core(self._adjoint.source, [size - 1 for size in self.psf.shape])[:] = r
        spread = self._adjoint()
        for margin, origin in self._mirrors:
            spread[origin] += spread[margin]
        return self._core(spread, self._before)

    def majorant(self, weights: Array) -> Array:
        """A diagonal d with diag(d) >= K' diag(weights) K."""
        magnitude = np.abs(self.psf)
        return Blur(magnitude, self.shape).adjoint(weights) * float(magnitude.sum())
