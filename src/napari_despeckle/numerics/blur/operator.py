"""The blur operator K and its adjoint, under the two assumptions about what lies beyond the border.

K u is ``scipy.ndimage.convolve(u, psf)`` within the image. `Blur` mirrors the image at its border.
For `OpenBlur`, the scene beyond the border is a part of u.
"""

from typing import Any

import numpy as np
from scipy import fft

from ..._types import Array
from ..compiled.simd import aligned_empty
from .convolution import Fourier, ShiftedSum
from .layered import Layered
from .support import light_radius
from .volume_fft import VolumeFourier, grid_for

# Beyond this many non-zero taps, the FFT is faster than the direct sum.
_MOST_TAPS = 500
#: The share of the light along an axis that must not reach from one side of the image to the other.
_LIGHT = 0.9
_LEAST_MARGIN = 2


class Blur:
    """Results are float32. The next call of the same method may overwrite them."""

    def __init__(self, psf: Array, shape: tuple[int, ...]) -> None:
        self.psf, self.shape = psf, shape
        self._before = [(size - 1) // 2 for size in psf.shape]
        wide = tuple(n + k - 1 for n, k in zip(shape, psf.shape, strict=True))
        self._sums: tuple[ShiftedSum, ShiftedSum] | None = None
        if psf.ndim == 2 and np.count_nonzero(psf) <= _MOST_TAPS:
            self._sums = ShiftedSum(np.flip(psf), shape), ShiftedSum(psf, wide)
            self._padded = self._sums[0].source
        else:
            grid = tuple(fft.next_fast_len(side, real=True) for side in wide)
            self._fourier = Fourier(psf, tuple(size - 1 for size in psf.shape), grid)
            self._padded = np.empty(wide, np.float32)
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
        padded = self._padded
        self._core(padded, self._before)[:] = u
        for margin, origin in self._mirrors:
            padded[margin] = padded[origin]
        return self._sums[0]() if self._sums else self._fourier.forward(padded, self.shape)

    def adjoint(self, r: Array) -> Array:
        if self._sums:
            self._core(self._sums[1].source, [size - 1 for size in self.psf.shape])[:] = r
            spread = self._sums[1]()
        else:
            spread = self._fourier.adjoint(r, self._padded.shape)
        for margin, origin in self._mirrors:
            spread[origin] += spread[margin]
        return self._core(spread, self._before)

    def majorant(self, weights: Array) -> Array:
        """A diagonal d with diag(d) >= K' diag(weights) K."""
        magnitude = np.abs(self.psf)
        return Blur(magnitude, self.shape).adjoint(weights) * float(magnitude.sum())


class OpenBlur:
    """u is a grid with the volume in its first corner, and a margin that adjoins both of its sides.

    The scene there is unknown, and blurs into the volume. The sides are quick to transform, and the
    rows are whole vectors.
    """

    def __init__(self, psf: Array | Layered, shape: tuple[int, ...], threads: int = 1) -> None:
        layered = Layered.of(psf)
        margins, sides = open_margins(layered.middle), layered.middle.shape
        self.shape = grid_for(tuple(np.maximum(np.add(shape, margins), sides).tolist()))
        self.inside, self._image_shape = tuple(map(slice, shape)), shape
        ahead = (self.shape[0] - shape[0]) // 2  # the slices of the margin that precede the first
        shares = layered.shares(np.roll(np.arange(self.shape[0]) - ahead, -ahead))
        is_used = shares.any(axis=1)
        self._fourier = VolumeFourier(layered.psfs[is_used], shares[is_used], self.shape, threads)

    def forward(self, u: Array, whole: bool = False, out: Array | None = None) -> Array:
        """The blurred grid where the image lies, or the `whole` of it.

        An `out` saves much time, because fresh memory is slower than the transform.
        """
        shape = self.shape if whole else self._image_shape
        return self._fourier.forward(u, aligned_empty(shape) if out is None else out)

    def adjoint(self, r: Array, out: Array | None = None) -> Array:
        """Of either `forward`, by the shape of `r`."""
        return self._fourier.adjoint(r, aligned_empty(self.shape) if out is None else out)


def open_margins(psf: Array) -> list[int]:
    """The least that an `OpenBlur` adds to each side of a volume."""
    return [_margin(psf, axis) for axis in range(psf.ndim)]


def _margin(psf: Array, axis: int) -> int:
    return max(psf.shape[axis] // 2, 2 * light_radius(psf, axis, _LIGHT) + 1, _LEAST_MARGIN)
