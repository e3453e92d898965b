"""Offsets of whole rows and columns, as the amplifiers of a CMOS camera leave them.

The offsets are independent from line to line, and the scene is not. So a robust profile of the
lines is split into a piecewise smooth part, which stays, and a white one, which goes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._types import Array, Mask, Region
from ...noise.estimation.clipping import bounds_of
from ...noise.statistics import MAD_OF_GAUSSIAN
from ...numerics.padding import constant_regions

# A constant square of this side is padding, with the equal pixels so far around it.
_PADDING_SIDE, _PADDING_REACH = 5, 10
# A line is averaged in bins of so many pixels, and compared with the lines this far away.
_BIN, _LAGS = 8, (1, 2, 4, 8, 16, 32)
# The rounds of reweighting for a difference between two lines, and the width of its Cauchy loss in
# deviations of a bin's difference.
_DIFFERENCE_ROUNDS, _CAUCHY_WIDTH = 4, 1.5
# An edge is a step of so many deviations of the offsets, in a running median of so many lines.
_EDGE, _MEDIAN_WIDTH = 2.5, 7
# The powers by which the spectrum of the scene's profile may fall, and how many corners are tried.
_SCENE_POWERS, _CORNERS = (2, 4, 8), 40
# In lines: the width of the mean that a sample's offsets are measured against.
_SAMPLE_WIDTH = 15
# The hint is given if the offsets exceed this share of the noise's deviation, and the two halves of
# a line agree on them with this correlation.
_VISIBLE, _LEAST_AGREEMENT = 0.2, 0.5
# That agreement must also stand so many standard errors over chance, which matters in small planes.
_STANDARD_ERRORS = 4.5


@dataclass(frozen=True)
class Stripes:
    """Those of a whole plane, or of each slice of a volume. Its tiles share them, and so agree."""

    #: (..., height, 1) and (..., 1, width)
    rows: Array
    columns: Array
    #: (..., 1, 1): a pixel at either of these was clipped.
    floor: Array
    ceiling: Array

    @classmethod
    def of(cls, all_rows: Array, all_columns: Array) -> "Stripes":
        """From a part of each row and a part of each column of one plane, with NaN in its holes."""
        floor, ceiling = bounds_of(all_rows)
        rows, columns = (
            _offsets(np.where(_is_fixed(lines, floor, ceiling), np.nan, lines))
            for lines in (all_rows, all_columns.T)
        )
        return cls(rows[:, None], columns[None], np.full((1, 1), floor), np.full((1, 1), ceiling))

    @classmethod
    def stacked(cls, slices: Sequence["Stripes"]) -> "Stripes":
        return cls(*map(np.stack, zip(*(vars(one).values() for one in slices), strict=True)))

    def __getitem__(self, region: Region) -> "Stripes":
        *deep, down, across = region
        rows, columns = self.rows[*deep, down], self.columns[*deep, :, across]
        return Stripes(rows, columns, self.floor[*deep,], self.ceiling[*deep,])

    def removed(self, values: Array) -> Array:
        """Padding stays as it is, and so does a clipped pixel. No other passes the bounds."""
        level = np.clip(values - self.rows - self.columns, self.floor, self.ceiling)
        is_fixed = _is_fixed(values, self.floor, self.ceiling)
        return np.where(is_fixed, values, level).astype(values.dtype)


def _is_fixed(values: Array, floor: Array | float, ceiling: Array | float) -> Mask:
    """The pixels that were clipped, or that are padding. They show no offset."""
    padding = constant_regions(values, _PADDING_SIDE, _PADDING_REACH)
    clipped = (values <= floor) | (values >= ceiling)
    return np.asarray(clipped if padding is None else clipped | padding)


def _is_first(lines: Array) -> Mask:
    """The rows that are no repeat of the one before, as an enlarged image has them."""
    steps = np.abs(np.diff(lines, axis=-2, prepend=np.nan))
    return np.asarray((steps > 0).any(axis=-1) | ~(steps == 0).any(axis=-1))


def _offsets(lines: Array) -> Array:
    """The offset of each row of a plane with NaN in its holes. One that repeats counts once."""
    is_first = _is_first(lines)
    return np.asarray(_offsets_of_distinct(lines[is_first])[is_first.cumsum() - 1])


def _offsets_of_distinct(lines: Array) -> Array:
    if len(lines) < 2 * _BIN or lines.shape[1] < 2 * _BIN:
        return np.zeros(len(lines))
    starts, present = np.arange(0, lines.shape[1], _BIN), ~np.isnan(lines)
    counts = np.add.reduceat(present, starts, axis=1, dtype=int)
    sums = np.add.reduceat(np.where(present, lines, 0), starts, axis=1)
    bins = sums / np.where(counts >= _BIN // 2, counts, np.nan)
    has_data = ~np.isnan(bins).all(axis=1)
    offsets = np.zeros(len(lines))
    if np.count_nonzero(has_data) >= 2 * _BIN:
        offsets[has_data] = _white_part(_profile(bins[has_data]))
    return offsets


def _profile(bins: Array) -> Array:
    """The heights h of the rows that minimise sum w (h[i + lag] - h[i] - d)².

    d is the robust mean difference between two rows, and w its precision. Summing the differences
    of neighbours alone would let their errors add up along the image.
    """
    from scipy import linalg  # slow to import

    count = len(bins)
    lags = [lag for lag in _LAGS if lag < count]
    steps = bins[1:] - bins[:-1]
    spread = np.abs(steps - _row_medians(steps)[:, None])
    scale = _CAUCHY_WIDTH * float(np.median(_row_medians(spread))) / MAD_OF_GAUSSIAN
    scale = max(scale, 1e-6 * float(np.nanmax(np.abs(bins))), 1e-100)
    bands, sums = np.zeros((lags[-1] + 1, count)), np.zeros(count)
    bands[0] = 1e-9  # any constant may be added to the heights
    for lag in lags:
        difference, weight = _robust_means((bins[lag:] - bins[:-lag]) / scale)
        bands[0, lag:] += weight
        bands[0, :-lag] += weight
        bands[lag, :-lag] = -weight
        sums[lag:] += weight * difference
        sums[:-lag] -= weight * difference
    return np.asarray(scale * linalg.solveh_banded(bands, sums, lower=True))


def _robust_means(rows: Array) -> tuple[Array, Array]:
    """Each row's location under a Cauchy loss of unit width, and the sum of its weights."""
    present, mean = ~np.isnan(rows), _row_medians(rows)
    rows = np.where(present, rows, 0)
    for _ in range(_DIFFERENCE_ROUNDS):
        weights = present / (1 + (rows - mean[:, None]) ** 2)
        total = weights.sum(axis=1)
        mean = np.einsum("ij,ij->i", weights, rows) / np.maximum(total, 1e-30)
    return mean, total


def _row_medians(rows: Array) -> Array:
    """The median along the last axis without NaN, or 0 where there is nothing else."""
    ordered, count = np.sort(rows), np.count_nonzero(~np.isnan(rows), axis=-1)[..., None]
    low, high = (np.take_along_axis(ordered, i, -1)[..., 0] for i in ((count - 1) // 2, count // 2))
    return np.asarray(np.nan_to_num((low + high) / 2))


def _white_part(profile: Array) -> Array:
    """The offsets in a profile, by a Wiener filter on its cosine transform.

    The offsets have the same power at each frequency k. The scene, without its edges, has that
    times (corner / k)^p, with the corner and the p that are likeliest.
    """
    from scipy import fft  # slow to import

    deviation = float(np.median(np.abs(np.diff(profile, 2)))) / (MAD_OF_GAUSSIAN * np.sqrt(6))
    if not deviation:
        return np.zeros_like(profile)
    spectrum = fft.dct(profile - _edges(profile, deviation), norm="ortho")[1:] / deviation
    k = np.arange(1, len(profile))
    ratios = np.geomspace(0.1, len(profile), _CORNERS)[:, None] / k
    powers = np.concatenate([1 + ratios**p for p in _SCENE_POWERS])
    likeliest = powers[np.argmin(np.sum(np.log(powers) + spectrum**2 / powers, axis=1))]
    return np.asarray(deviation * fft.idct(np.r_[0, spectrum / likeliest], norm="ortho"))


def _edges(profile: Array, deviation: float) -> Array:
    """The staircase of the profile's sharp steps: those of its running median that stand out."""
    from scipy import ndimage  # slow to import

    steps = np.diff(ndimage.median_filter(profile, _MEDIAN_WIDTH, mode="reflect"))
    is_edge = np.abs(steps) > _EDGE * deviation
    return np.asarray(np.r_[0, np.cumsum(np.diff(profile) * is_edge)])


def _sample_offsets(windows: Array) -> Array:
    """Rough offsets of the rows of (n, height, width) windows, against their running mean."""
    from scipy import ndimage  # slow to import

    steps = _row_medians(np.diff(windows, axis=1, prepend=windows[:, :1]))
    heights = steps.cumsum(axis=1)
    offsets = heights - ndimage.uniform_filter1d(heights, _SAMPLE_WIDTH, axis=1)
    first = np.maximum.accumulate(np.arange(offsets.shape[1]) * _is_first(windows), axis=1)
    return np.asarray(np.take_along_axis(offsets, first, axis=1))


def without_stripes(windows: Array) -> Array:
    """A sample as its noise will be once the stripes have gone. Its extremes stay, as clipped."""
    if min(windows.shape[1:]) < 2 * _BIN:
        return windows
    result = windows - _sample_offsets(windows)[..., None]
    result -= _sample_offsets(result.swapaxes(1, 2))[:, None]
    low, high = (extreme.reduce(windows, None) for extreme in (np.fmin, np.fmax))
    return np.where((windows == low) | (windows == high), windows, np.clip(result, low, high))


def has_stripes(windows: Array, deviation: float) -> bool:
    """Whether a sample shows stripes that matter beside noise of this deviation.

    The two halves of each line must agree on its offset. Signs alone are compared, so that the
    scene's few straight edges hardly count.
    """
    if min(windows.shape[1:]) < 4 * _BIN:
        return False
    for lines in windows, windows.swapaxes(1, 2):
        halves = np.array_split(np.diff(lines, 2, axis=1), 2, axis=2)
        left, right = (_row_medians(half).ravel() for half in halves)
        signs = np.sign(left * right)
        count = np.count_nonzero(signs)
        if count < left.size // 4 or signs.sum() <= _STANDARD_ERRORS * np.sqrt(count):
            continue
        agreement = np.sin(np.pi / 2 * signs[signs != 0].mean())
        size = np.median(np.abs(left + right)[signs != 0]) / (2 * MAD_OF_GAUSSIAN * np.sqrt(6))
        if agreement > _LEAST_AGREEMENT and size > _VISIBLE * deviation:
            return True
    return False
