"""The fringes of an interferogram, by windowed Fourier filtering (Kemao, 2007).

In a small window, fringes are a few peaks of the spectrum F, over noise of power N:

    F <- F max(1 - k N / |F|², 0)

Wide windows remove more noise, and narrow ones follow fringes that bend. So several are tried, and
each is weighted by how well it predicts the pixels around a place.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..._types import Array, Mask, Progress, share_of
from ...numerics.smoothing import masked_blur


class Window(NamedTuple):
    side: int
    step: int
    #: The k above. Noise alone exceeds it at exp(-k) of the frequencies.
    threshold: float


WINDOWS = (Window(8, 4, 4.0), Window(16, 4, 4.0), Window(32, 8, 5.0), Window(64, 16, 7.0))
#: In pixels: the blur of each window's errors. An error 1% over the least weighs 1 / e as much.
_RISK_SIGMA, _SELECTIVITY = 10.0, 100.0
#: A spectrum that is more uneven than by this factor each way is that of the scene, not of noise.
_MOST_COLOUR = 4.0
_TINY = np.float32(1e-20)


def fringes_of(signal: Array, valid: Mask | None, strength: float, progress: Progress) -> Array:
    """Of a complex `signal`, which is 0 in its holes. The result is near 0 where it has none.

    A window's error is Mallows's |z - f|² (1 + 2 d), where d is the share of frequencies it kept.
    """
    blur, estimates, risks = masked_blur(_RISK_SIGMA, valid), [], []
    for k, window in enumerate(WINDOWS):
        estimate, kept = _filtered(signal, window, strength, share_of(progress, k, len(WINDOWS)))
        estimates.append(estimate)
        risks.append(blur(_power(signal - estimate) * (1 + 2 * kept)) + _TINY)
    weights = np.exp(-_SELECTIVITY * (risks / np.min(risks, 0) - 1))
    return np.asarray(np.sum(weights * estimates, 0) / weights.sum(0))


def _power(values: Array) -> Array:
    return np.asarray(values.real**2 + values.imag**2)


def _filtered(
    signal: Array, window: Window, strength: float, progress: Progress
) -> tuple[Array, Array]:
    """The estimate, and at each pixel the share of the frequencies that were kept."""
    side, step, margin = window.side, window.step, window.side - window.step
    bell = np.sin(np.pi * (np.arange(side, dtype=np.float32) + 0.5) / side)
    taper = np.outer(bell, bell)
    padded = np.pad(signal, [(margin, margin + -size % step) for size in signal.shape])
    rows = sliding_window_view(padded, (side, side))[::step, ::step]
    colour = _colour_of_noise(rows[:: side // step, :: side // step] * taper)
    total = np.zeros_like(padded)
    weights, kept = np.zeros((2, *padded.shape), np.float32)
    for k, row in enumerate(rows):
        progress(k / len(rows))
        spectra = fft.fft2(row * taper)
        power = _power(spectra) / colour + _TINY
        gain = np.maximum(1 - strength * window.threshold * _noise_level(power) / power, 0)
        counts = np.count_nonzero(gain, axis=(1, 2), keepdims=True).astype(np.float32)
        weight = taper / np.maximum(counts, 1)  # the fewer it keeps, the less noise it lets by
        band = slice(k * step, k * step + side)
        _overlap_add(total[band], fft.ifft2(spectra * gain) * weight, step)
        _overlap_add(weights[band], taper * weight, step)
        _overlap_add(kept[band], taper * weight * counts / side**2, step)
    own = tuple(slice(margin, margin + size) for size in signal.shape)
    return total[own] / weights[own], kept[own] / weights[own]


def _noise_level(power: Array) -> Array:
    """Of each window. The power of noise is exponential, so its median is ln 2 times its mean."""
    return np.asarray(np.median(power, (-2, -1), keepdims=True) / np.float32(np.log(2)))


def _colour_of_noise(windows: Array) -> Array:
    """The shape of its spectrum, which is not flat if the radar oversampled.

    It is a product of one factor per axis. Medians keep the peaks of the fringes out of those.
    """
    power = _power(fft.fft2(windows)).reshape(-1, *windows.shape[-2:]) + _TINY
    usual = np.median(power / _noise_level(power), 0)
    colour = np.outer(np.median(usual, 1), np.median(usual, 0)) / np.median(usual) ** 2
    return np.asarray(colour.clip(1 / _MOST_COLOUR, _MOST_COLOUR))


def _overlap_add(band: Array, windows: Array, step: int) -> None:
    """Add windows, which start at every `step`, into the band of rows that they cover."""
    count, side, _ = windows.shape
    for start in range(0, side, step):
        strips = windows[:, :, start : start + step].transpose(1, 0, 2)
        band[:, start : start + count * step] += strips.reshape(side, -1)
