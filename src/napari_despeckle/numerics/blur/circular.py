"""A blur by the fast Fourier transform, on a grid that wraps around."""

import numpy as np
from scipy import fft

from ..._types import Array
from .support import light_radius

#: The share of the light along an axis that must not reach from one side of the image to the other.
_LIGHT = 0.9
_LEAST_MARGIN = 2


class CircularBlur:
    """The grid holds the image in its first corner, and a margin that adjoins both of its sides.

    The scene there is unknown, and blurs into the image. The sides are quick to transform.
    """

    def __init__(self, psf: Array, shape: tuple[int, ...], threads: int = 1) -> None:
        sides = (max(size + _margin(psf, axis), psf.shape[axis]) for axis, size in enumerate(shape))
        self.shape = tuple(fft.next_fast_len(side, real=True) for side in sides)
        self.inside, self._threads = tuple(map(slice, shape)), threads
        kernel = np.zeros(self.shape, np.float32)
        kernel[tuple(map(slice, psf.shape))] = psf
        centred = np.roll(kernel, [-(side // 2) for side in psf.shape], tuple(range(psf.ndim)))
        self._transfer = fft.rfftn(centred, workers=threads)

    def forward(self, u: Array) -> Array:
        spectrum = fft.rfftn(u, workers=self._threads)
        spectrum *= self._transfer
        return self._inverse(spectrum)

    def adjoint(self, r: Array) -> Array:
        spectrum = fft.rfftn(r, workers=self._threads)
        np.conjugate(spectrum, out=spectrum)
        spectrum *= self._transfer
        return self._inverse(np.conjugate(spectrum, out=spectrum))

    def _inverse(self, spectrum: Array) -> Array:
        leading = tuple(range(spectrum.ndim - 1))  # in place, which `irfftn` would not do
        spectrum = fft.ifftn(spectrum, axes=leading, overwrite_x=True, workers=self._threads)
        return np.asarray(fft.irfft(spectrum, self.shape[-1], workers=self._threads))


def _margin(psf: Array, axis: int) -> int:
    return max(psf.shape[axis] // 2, 2 * light_radius(psf, axis, _LIGHT) + 1, _LEAST_MARGIN)
