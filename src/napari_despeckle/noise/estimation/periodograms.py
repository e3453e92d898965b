"""The power spectra of a few squares of a sample, against which a noise model is tested.

Scene and noise add their power. So at no frequency can the noise have more than the image has.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..._types import Array
from ..correlation import noise_spectrum
from ..patch_noise import SIDE
from ..statistics import median
from .constants import VERIFICATION
from .features import PatchGrid

# The mean logarithm of a periodogram lies this far under the logarithm of its mean.
_LOG_BIAS = np.euler_gamma
# The lowest frequencies hold the window's leakage and the scene's slopes.
_LOWEST_BIN = 2.5
# The floor is sought in a grid of so many bands of frequency along each axis.
_BANDS = 4


@lru_cache
def _hann(side: int) -> Array:
    """A square window whose squares sum to 1."""
    taper = np.sin(np.pi * (np.arange(side) + 0.5) / side) ** 2
    return np.asarray(np.outer(taper, taper) / np.sum(taper**2), np.float32)


@lru_cache
def _shares_of_patches(side: int) -> Array:
    """How much of that sum falls on each patch of the square."""
    return np.ravel(np.square(_hann(side)).reshape(side // SIDE, SIDE, -1, SIDE).sum((1, 3)))


@lru_cache
def _radius(side: int) -> Array:
    """The distance of each bin of `rfft2` from the mean's, in bins."""
    return np.asarray(np.hypot(np.fft.fftfreq(side, 1 / side)[:, None], np.arange(side // 2 + 1)))


@lru_cache
def _bands(side: int) -> Array:
    """(bins, bands): the weights that average the bins of `rfft2` over each band."""
    down, across = (
        np.minimum(2 * _BANDS * abs(f), _BANDS - 1).astype(int)
        for f in (np.fft.fftfreq(side), np.fft.rfftfreq(side))
    )
    members = (_BANDS * down[:, None] + across).reshape(-1, 1) == np.arange(_BANDS**2)
    return np.asarray(members / members.sum(axis=0), np.float32)


@dataclass(frozen=True)
class Periodograms:
    #: (squares, side, side // 2 + 1), scaled so that white noise has its variance over `unit`².
    power: Array
    unit: float
    #: (squares, patches of a square): the indices of its patches in the grid.
    patches: Array

    @classmethod
    def of(cls, grid: PatchGrid) -> "Periodograms | None":
        """Those of the largest squares that fit between the holes, or None if none does."""
        for side in VERIFICATION.sides:
            if (patches := _squares(grid, side // SIDE)).size:
                break
        else:
            return None
        from .patch_kernels import tapered_squares  # numba is slow to import

        means, unit = grid.patches.mean[patches].mean(axis=1), grid.scale.unit
        squares = tapered_squares(grid.patches.pixels, patches, means, unit, _hann(side))
        spectra = np.fft.rfft2(squares)
        return cls(spectra.real**2 + spectra.imag**2 + 1e-30, unit, patches)

    @property
    def _side(self) -> int:
        return int(self.power.shape[1])

    def relative(self, deviation: Array) -> Array:
        """The power over the variance of a noise with this deviation in each patch of the grid."""
        variance = np.square(deviation[self.patches] / self.unit) @ _shares_of_patches(self._side)
        return np.asarray(self.power / np.maximum(variance, 1e-8).astype("f4")[:, None, None])


@lru_cache(8)
def _all_squares(shape: tuple[int, int, int], count: int) -> Array:
    windows, rows, columns = shape[0], shape[1] // count, shape[2] // count
    index = np.arange(math.prod(shape)).reshape(shape)[:, : rows * count, : columns * count]
    index = index.reshape(windows, rows, count, columns, count).swapaxes(2, 3)
    return index.reshape(-1, count * count)


def _squares(grid: PatchGrid, count: int) -> Array:
    """The patches' indices of a few squares of `count` x `count` that are nearly complete."""
    index = _all_squares(grid.shape, count)
    present = (grid.patches.count * grid.usable.ravel())[index].mean(axis=1) / SIDE**2
    index = index[present >= VERIFICATION.least_present]
    most = VERIFICATION.most_pixels // (count * SIDE) ** 2
    if len(index) > most:
        index = index[(2 * np.arange(most) + 1) * len(index) // (2 * most)]
    return np.asarray(index)


def headroom(power: Array, correlation: tuple[float, ...]) -> float:
    """How far, in nepers, the image's spectrum S lies over the noise's N where that is strong.

    It is the mean of log(S / N), weighted by N, in the median square. Pure noise gives 0, and a
    scene adds to it. Far under 0, the image lacks the noise that was claimed. `power` is relative
    to the noise's variance.

    S / N is bounded below. Otherwise a filter that has emptied the finest frequencies would hide
    all the noise that it left at the others.
    """
    side = power.shape[1]
    noise = noise_spectrum(correlation, side)
    weights = (noise * (_radius(side) > _LOWEST_BIN)).ravel()
    weights /= weights.sum()
    ratios = np.maximum(power / noise.astype("f4"), VERIFICATION.least_ratio)
    logs = np.einsum("ij,j->i", np.log(ratios.reshape(len(power), -1)), weights)
    return median(logs) + _LOG_BIAS


def white_floor(power: Array) -> float:
    """The most white noise that the image has room for: the power of its weakest band.

    `power` is relative to a noise's variance, and so is the result.
    """
    logs = np.einsum("ij,jk->ik", np.log(power.reshape(len(power), -1)), _bands(power.shape[1]))
    return float(np.exp(np.median(logs, axis=0).min() + _LOG_BIAS))


def peak_height(power: Array, correlation: tuple[float, ...]) -> float:
    """The factor by which the highest peak stands over both the noise and the spectrum around it.

    A periodic scene has such peaks. Neither a slope counts, nor the ridge of a straight edge: along
    one of four directions, the geometric mean of the two sides is as high.
    """
    side, half = power.shape[1], power.mean(axis=0, dtype=float)
    before, after = half.take(_bins_around(side))
    around = np.maximum(noise_spectrum(correlation, side), np.sqrt((before * after).max(axis=0)))
    is_beyond_the_mean = _radius(side) > VERIFICATION.peak_reach + 0.5
    return float(np.max(half / around, where=is_beyond_the_mean, initial=0))


@lru_cache
def _bins_around(side: int) -> Array:
    """(2 sides, 4 directions, *bins): the flat index of what lies around each bin of `rfft2`."""
    directions = np.array([(1, 0), (0, 1), (1, 1), (1, -1)]).T
    steps = VERIFICATION.peak_reach * np.stack([directions, -directions], axis=1)
    columns = side // 2 + 1
    down, across = (np.indices((side, columns))[:, None, None] + steps[..., None, None]) % side
    # The columns of negative frequency mirror those of positive.
    mirrored = -down % side * columns + side - across
    return np.asarray(np.where(across < columns, down * columns + across, mirrored))
