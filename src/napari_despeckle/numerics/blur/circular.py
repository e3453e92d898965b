"""A blur by the fast Fourier transform, on a grid that wraps around."""

import numpy as np
from scipy import fft

from ..._types import Array
from ..compiled.simd import LANES
from .support import light_radius

#: The share of the light along an axis that must not reach from one side of the image to the other.
_LIGHT = 0.9
_LEAST_MARGIN = 2


class CircularBlur:
    """The grid holds the image in its first corner, and a margin that adjoins both of its sides.

    The scene there is unknown, and blurs into the image. The sides are quick to transform, and
    the rows are whole vectors.
    """

    def __init__(self, psf: Array, shape: tuple[int, ...], threads: int = 1) -> None:
        *sides, row = (max(n + _margin(psf, axis), psf.shape[axis]) for axis, n in enumerate(shape))
        vectors = fft.next_fast_len(-(-row // LANES), real=True)
        self.shape = (*(fft.next_fast_len(side, real=True) for side in sides), LANES * vectors)
        self.inside, self._threads = tuple(map(slice, shape)), threads
        self._image_shape = shape
        kernel = np.zeros(self.shape, np.float32)
        kernel[tuple(map(slice, psf.shape))] = psf
        centred = np.roll(kernel, [-(side // 2) for side in psf.shape], tuple(range(psf.ndim)))
        self._transfer = fft.rfftn(centred, workers=threads)

    def forward(self, u: Array, whole: bool = False) -> Array:
        """The blurred grid where the image lies, or the `whole` of it."""
        spectrum = self._spectrum(u)
        spectrum *= self._transfer
        return self._inverse(spectrum, self.shape if whole else self._image_shape)

    def adjoint(self, r: Array) -> Array:
        """Of either `forward`, by the shape of `r`."""
        spectrum = self._spectrum(r)
        np.conjugate(spectrum, out=spectrum)
        spectrum *= self._transfer
        return self._inverse(np.conjugate(spectrum, out=spectrum), self.shape)

    def _spectrum(self, corner: Array) -> Array:
        """Each axis is filled up with zeros only at its turn, which spares transforming them."""
        spectrum = fft.rfft(corner, self.shape[-1], workers=self._threads)
        for axis in reversed(range(corner.ndim - 1)):
            n = self.shape[axis]
            spectrum = fft.fft(spectrum, n, axis, overwrite_x=True, workers=self._threads)
        return np.asarray(spectrum)

    def _inverse(self, spectrum: Array, corner: tuple[int, ...]) -> Array:
        for axis, size in enumerate(corner[:-1]):
            spectrum = fft.ifft(spectrum, axis=axis, overwrite_x=True, workers=self._threads)
            spectrum = spectrum[(slice(None),) * axis + (slice(size),)]
        rows = fft.irfft(spectrum, self.shape[-1], workers=self._threads)
        return np.ascontiguousarray(rows[..., : corner[-1]])


def _margin(psf: Array, axis: int) -> int:
    return max(psf.shape[axis] // 2, 2 * light_radius(psf, axis, _LIGHT) + 1, _LEAST_MARGIN)
