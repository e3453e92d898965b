"""Giving back the lattices and fringes that a prior has taken for noise.

A prior judges a few pixels at a time, where a faint lattice is no higher than the noise. Over many
periods it stands far out, as peaks in the spectrum of what was removed.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._types import Array
from ...noise.correlation import noise_spectrum
from ..observed import Observed

# In pixels: the side of a window of the short-time Fourier transform. Windows overlap by half.
_SIDE = 64
_HOP = _SIDE // 2
#: In pixels. Pixels further off have no effect to speak of.
REACH = _HOP
# In the noise's power: what a bin and its neighbours must have on average. Noise alone reaches that
# in about one bin of 10,000.
_THRESHOLD = 5.0
# In deviations. A larger residual is no noise, and would ring across its window.
_LARGEST = 12.0
_TAPER = np.sin(np.pi * (np.arange(_SIDE, dtype=np.float32) + 0.5) / _SIDE)
_WINDOW = np.outer(_TAPER, _TAPER)


def periodic_part(residual: Array, seen: Observed, correlation: tuple[float, ...]) -> Array:
    """The part of a residual in w that its noise cannot explain. A volume goes slice by slice.

    Each coefficient of the short-time Fourier transform gets the gain max(1 - (t N / P)², 0), for
    the noise's power N and the residual's smoothed power P.
    """
    whitened = np.clip(residual / seen.relative_sigma, -_LARGEST, _LARGEST).astype(np.float32)
    if seen.valid is not None:
        whitened *= seen.valid
    # Real noise has longer tails in its spectrum than the model, so none counts as under white.
    noise = np.maximum(noise_spectrum(correlation[-2:], _SIDE), 1) * np.sum(_WINDOW**2)
    planes = whitened.reshape(-1, *whitened.shape[-2:])
    parts = np.stack([_peaks_of(plane, _THRESHOLD * noise) for plane in planes])
    return np.asarray(parts.reshape(residual.shape) * seen.relative_sigma, np.float32)


def _peaks_of(plane: Array, threshold: Array) -> Array:
    from scipy import fft  # slow to import

    margins = [(_HOP, _HOP + -size % _HOP) for size in plane.shape]
    windows = sliding_window_view(np.pad(plane, margins), (_SIDE, _SIDE))[::_HOP, ::_HOP]
    rows, columns = windows.shape[:2]
    sums = np.zeros((rows + 1, _HOP, columns + 1, _HOP), np.float32)
    for i, row in enumerate(windows):
        spectra = fft.rfft2(row * _WINDOW)
        power = _smoothed(spectra.real**2 + spectra.imag**2)
        spectra *= 1 - np.square(threshold / np.maximum(power, threshold))
        parts = (fft.irfft2(spectra) * _WINDOW).reshape(columns, 2, _HOP, 2, _HOP)
        for down, across in np.ndindex(2, 2):
            sums[i + down, :, across : across + columns] += parts[:, down, :, across].swapaxes(0, 1)
    whole = sums.reshape((rows + 1) * _HOP, -1)
    return whole[_HOP : _HOP + len(plane), _HOP : _HOP + plane.shape[1]]


def _smoothed(power: Array) -> Array:
    """The mean of each bin and its neighbours, with weights 1, 2, 1 along both frequencies."""
    power = np.roll(power, 1, axis=1) + 2 * power + np.roll(power, -1, axis=1)
    edged = np.pad(power, ((0, 0), (0, 0), (1, 1)), "edge")
    return np.asarray((edged[..., :-2] + 2 * power + edged[..., 2:]) / 16)
