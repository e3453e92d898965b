"""Whether an image holds finer detail than a PSF would have let through."""

import numpy as np
from scipy import fft

from ..._notes import Note, Remedy
from ..._types import Array
from ...noise.correlation import all_correlations, noise_spectrum
from ...noise.families import NoiseModel
from ...numerics.blur.psf import gaussian

TOO_WIDE = Note(
    "psf_too_wide",
    "the PSF is wider than the finest detail in the image, so the result will show ripples or "
    "break up into grains",
    (Remedy.CHECK_PSF,),
)
#: The side of the squares whose spectra are averaged.
_SIDE = 32
#: The spectrum of fewer is too much a matter of chance.
_FEWEST_SQUARES = 4
#: A frequency counts if it has this many times the power of the highest, which is noise.
_OVER_NOISE = 2.0
#: How many times the power that it has at any coarser scale a scene may have.
_MOST_RISE = 3.0
#: The lowest frequencies hold the window's leakage.
_FIRST_RING = 2
#: The share of their power that leaks to all others.
_LEAKAGE = 1e-4
#: A slice of a PSF is bright if it reaches this share of the peak.
_BRIGHT = 0.1
#: A suggested width is this share of one that passes, and at least so many pixels.
_CAUTION, _LEAST_SIGMA = 0.65, 0.5


def is_too_wide(psf: Array, windows: Array, model: NoiseModel) -> bool:
    """Whether undoing the blur would give the scene a spectrum that rises steeply.

    Even a scene of points has a level one. It goes by rings of frequency within the slices. An
    aberrated PSF has no one slice in focus, so each of its bright slices must be too wide.
    """
    squares = _squares(windows)
    if len(squares) < _FEWEST_SQUARES or not np.ptp(squares):
        return False
    squares = (squares - squares.mean(axis=(1, 2), keepdims=True)) / np.ptp(squares)
    taper = np.sin(np.pi * (np.arange(_SIDE) + 0.5) / _SIDE) ** 2
    power = np.mean(np.abs(fft.rfft2(squares * np.outer(taper, taper))) ** 2, axis=0)
    noise = noise_spectrum(all_correlations(model)[-2:], _SIDE)
    seen, noise = _by_ring(power), _by_ring(noise)
    # The faintest frequencies hold only leakage, and a lattice's peak says nothing of the blur.
    noise = noise * (seen[_SIDE // 2 :].mean() / noise[_SIDE // 2 :].mean())
    noise = np.maximum(noise, _LEAKAGE * seen[_FIRST_RING])
    rings = slice(_FIRST_RING, _SIDE // 2)
    seen, noise = np.minimum.accumulate(seen[rings]), noise[rings]
    counts = np.logical_and.accumulate(seen > _OVER_NOISE * noise)

    def rises_under(plane: Array) -> bool:
        passed = np.minimum.accumulate(_by_ring(_passed_power(plane, taper))[rings])
        scene = (seen - noise) / passed
        return bool((counts & (scene > _MOST_RISE * np.minimum.accumulate(scene))).any())

    planes = psf.reshape(-1, *psf.shape[-2:])
    return all(map(rises_under, planes[planes.max(axis=(1, 2)) >= _BRIGHT * psf.max()]))


def _squares(windows: Array) -> Array:
    """Those without holes."""
    rows, columns = (side // _SIDE for side in windows.shape[1:])
    grid = windows[:, : rows * _SIDE, : columns * _SIDE].reshape(
        len(windows) * rows, _SIDE, columns, _SIDE
    )
    squares = grid.swapaxes(1, 2).reshape(-1, _SIDE, _SIDE)
    return np.asarray(squares[~np.isnan(squares).any(axis=(1, 2))])


def _by_ring(power: Array) -> Array:
    radii = _SIDE * np.hypot(fft.fftfreq(_SIDE)[:, None], fft.rfftfreq(_SIDE))
    rings = radii.round().astype(int).ravel()
    return np.asarray(np.bincount(rings, power[:, : _SIDE // 2 + 1].ravel()) / np.bincount(rings))


def cautious_sigma(windows: Array, model: NoiseModel, usual: float) -> float:
    """The `usual` width of a Gaussian PSF, or a smaller one well within what the image allows."""
    if not is_too_wide(gaussian(usual), windows, model):
        return usual
    for sigma in np.arange(usual, _LEAST_SIGMA, -0.1):
        if not is_too_wide(gaussian(sigma / _CAUTION), windows, model):
            return round(float(sigma), 1)
    return _LEAST_SIGMA


def _passed_power(plane: Array, taper: Array) -> Array:
    """The expected periodogram of white noise that has gone through the PSF."""
    shape = [max(2 * _SIDE, 2 * side) for side in plane.shape]
    covariance = fft.irfft2(np.abs(fft.rfft2(plane, shape)) ** 2, shape)
    lags = np.arange(1 - _SIDE, _SIDE)
    overlap = np.correlate(taper, taper, "full")
    waves = overlap * np.exp(-2j * np.pi * np.outer(np.arange(_SIDE), lags) / _SIDE)
    power = (waves @ covariance[np.ix_(lags, lags)] @ waves.T).real
    return np.asarray(np.maximum(power, 1e-12 * power.max()))
