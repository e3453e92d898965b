"""One pass of block matching over an image, and of an estimate for each group."""

from typing import Any

import numpy as np
from scipy import ndimage

from ...._types import Array, Progress
from ....noise.estimation.patches import DCT
from ....numerics.compiled.simd import HALF
from .collaboration_kernels import APART, collaborate
from .matching_kernels import REACH, SIDE, STEP, match, penalties
from .ridge_kernels import MEMBERS, regress

# The image is mirrored this far, so that the lattice covers it at any phase.
_MIRRORED = 6
_MARGIN = REACH + 3 * STEP + _MIRRORED
# Beyond the mirrored rim. No patch is matched with one that touches it.
_FAR = 1e14
_BAND = 16
_PENALTIES = penalties(0.02)
_TAPER = np.kaiser(SIDE, 2.0)
_WINDOW = np.tile(np.outer(_TAPER, _TAPER), 2).astype(np.float32)


def _spline_wavelet() -> Array:
    """The periodic biorthogonal 1.5 wavelet transform of 8 samples, with rows of norm 1."""
    low = np.array([3, -3, -22, 22, 128, 128, 22, -22, -3, 3])
    smooth, details = np.eye(SIDE), []
    while len(smooth) > 1:
        details.append(smooth[::2] - smooth[1::2])
        smooth = np.tensordot(low, [np.roll(smooth, 4 - i, 0)[::2] for i in range(10)], 1)
    rows = np.concatenate([smooth, *details[::-1]])
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


#: name: (patches in a group, the transform of a patch if it uses one, whether it needs a pilot)
ESTIMATORS: dict[str, tuple[int, Array | None, bool]] = {
    "wavelet threshold": (16, _spline_wavelet(), False),
    "cosine threshold": (16, DCT, False),
    "wiener": (32, DCT, True),
    "ridge": (MEMBERS, None, True),
}


def covariances(matrix: Array, correlation: tuple[float, ...]) -> Array:
    """For `collaborate`, of noise whose correlation at lag d is rho**(d*d) along each axis."""
    pixels = np.arange(SIDE)
    lags = np.arange(-APART, APART + 1)[:, None, None] + pixels - pixels[:, None]
    down, across = (np.einsum("ki,dij,kj->dk", matrix, c**lags**2.0, matrix) for c in correlation)
    down[[0, -1]] = 0
    return np.ascontiguousarray(np.einsum("yk,xl->yxkl", down, across), np.float32)


def filter_groups(
    estimator: str,
    noisy: Array,
    guide: Array,
    pilot: Array,
    variance: Array | float,
    correlation: tuple[float, ...],
    phase: tuple[int, int],
    progress: Progress,
) -> Array:
    """Denoise `noisy`. Patches are matched in `guide`, and `pilot` stands in for the clean image.

    Reference patches lie on a lattice whose offset is `phase`. A group has the noise `variance`
    at the centre of its reference.
    """
    members, matrix, needs_pilot = ESTIMATORS[estimator]
    corner = [_MARGIN - -offset % STEP for offset in phase]
    rows, columns = (
        -(-(_MARGIN + size - first) // STEP) - 1
        for size, first in zip(noisy.shape, corner, strict=True)
    )
    centres = (
        np.clip(first - _MARGIN + SIDE // 2 + STEP * np.arange(count), 0, size - 1)
        for first, count, size in zip(
            corner, (rows, columns + columns % 2), noisy.shape, strict=True
        )
    )
    variances = np.broadcast_to(variance, noisy.shape)[np.ix_(*centres)].astype(np.float32)
    noisy, guide = _padded(noisy), _padded(guide)
    for lines in guide, guide.T:
        lines[: _MARGIN - _MIRRORED] = lines[_MIRRORED - _MARGIN :] = _FAR
    pilot = _padded(pilot) if needs_pilot else np.empty((0, 0), np.float32)
    if matrix is None:
        kernel: Any = regress
        settings: tuple[Any, ...] = ()
    else:
        matrices = np.array([matrix, np.linalg.inv(matrix)], np.float32)
        kernel, settings = collaborate, (matrices, covariances(matrix, correlation))
        variances = variances.repeat(HALF, axis=1)
    sums, weights = np.zeros((2, *noisy.shape), np.float32)
    for first in range(0, rows, _BAND):
        progress(first / rows)
        shifts = np.empty((min(_BAND, rows - first), columns + columns % 2, members, 2), np.int8)
        top, left = corner[0] + first * STEP, corner[1]
        match(guide, top, left, _PENALTIES, shifts)
        kernel(
            noisy, pilot, top, left, shifts, *settings, variances[first:], _WINDOW, sums, weights
        )
    for axis in 0, 1:
        weights = ndimage.correlate1d(weights, _TAPER, axis, origin=SIDE // 2 - 1)
    inside = np.s_[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]
    return np.asarray(sums[inside] / weights[inside])


def _padded(image: Array) -> Array:
    return np.pad(image.astype(np.float32, copy=False), _MARGIN, "symmetric")
