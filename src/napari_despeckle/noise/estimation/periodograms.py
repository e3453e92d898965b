"""The power spectra of a few squares of a sample, against which a noise model is tested.

Scene and noise add their power. So at no frequency can the noise have more than the image has.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..._types import Array
from ..correlation import noise_spectrum
from .constants import VERIFICATION
from .features import PatchGrid
from .patches import SIDE
from .statistics import median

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
        count, unit = side // SIDE, grid.scale.unit
        pixels = grid.patches.values.T[:, patches].reshape(SIDE, SIDE, -1, count, count)
        means = grid.patches.mean[patches].mean(axis=1)[:, None, None]
        squares = (pixels.transpose(2, 3, 0, 4, 1).reshape(-1, side, side) - means) / unit
        squares = squares.clip(-1e9, 1e9).astype(np.float32)
        squares[np.isnan(squares)] = 0
        spectra = np.fft.rfft2(squares * _hann(side))
        return cls(spectra.real**2 + spectra.imag**2 + 1e-30, unit, patches)

    @property
    def _side(self) -> int:
        return int(self.power.shape[1])

    def relative(self, deviation: Array) -> Array:
        """The power over the variance of a noise with this deviation in each patch of the grid."""
        side = self._side
        weights = np.square(_hann(side)).reshape(side // SIDE, SIDE, -1, SIDE).sum((1, 3)).ravel()
        variance = np.square(deviation[self.patches] / self.unit) @ weights
        return np.asarray(self.power / np.maximum(variance, 1e-8).astype("f4")[:, None, None])


def _squares(grid: PatchGrid, count: int) -> Array:
    """The patches' indices of a few squares of `count` x `count` that are nearly complete."""
    windows, rows, columns = grid.shape[0], grid.shape[1] // count, grid.shape[2] // count
    index = np.arange(grid.usable.size).reshape(grid.shape)[:, : rows * count, : columns * count]
    index = index.reshape(windows, rows, count, columns, count).swapaxes(2, 3)
    index = index.reshape(-1, count * count)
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
    """
    side = power.shape[1]
    noise = noise_spectrum(correlation, side)
    weights = (noise * (_radius(side) > _LOWEST_BIN)).ravel()
    weights /= weights.sum()
    logs = np.einsum("ij,j->i", np.log(power.reshape(len(power), -1)), weights)
    return median(logs) - float(np.log(noise.ravel()) @ weights) + _LOG_BIAS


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
    side, reach = power.shape[1], VERIFICATION.peak_reach
    half = power.mean(axis=0, dtype=float)
    # The columns of negative frequency, and those beyond the highest, mirror those of positive.
    flipped = np.roll(half[::-1], 1, axis=0)
    wide = np.hstack([flipped[:, reach:0:-1], half, flipped[:, -2 : -2 - reach : -1]])
    wide = np.vstack([wide[-reach:], wide, wide[:reach]])

    def shifted(down: int, across: int) -> Array:
        return np.asarray(wide[reach + down :, reach + across :][:side, : half.shape[1]])

    around = noise_spectrum(correlation, side)
    for down, across in (reach, 0), (0, reach), (reach, reach), (reach, -reach):
        around = np.maximum(around, np.sqrt(shifted(down, across) * shifted(-down, -across)))
    return float(np.max(half / around, where=_radius(side) > reach + 0.5, initial=0))
