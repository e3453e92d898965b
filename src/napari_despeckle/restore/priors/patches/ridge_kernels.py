"""Each patch of a group as the best linear mix of its members (Herbreteau and Kervrann 2022).

Let the columns of Y and X be the noisy and the pilot patches, less their mean patch. The mix that
would be best if the pilot were the truth takes ``ridge * Y (X'X + ridge I)^-1`` off the noisy ones.
It adapts to the group as a low-rank estimate does, and needs no eigenvectors.
"""

import numpy as np

from ...._types import Array
from ....numerics.compiled.jit import inline, kernel
from ....numerics.compiled.simd import LANES, add_halves, load, load_halves, splat, store, total
from .matching_kernels import SIDE, STEP

MEMBERS = 2 * LANES
_PIXELS = SIDE * SIDE


@inline
def _product(a: Array, b: Array, out: Array) -> None:
    """out = a.T @ b, four rows and two vectors at a time."""
    inner, width = b.shape
    for i in range(0, a.shape[1], 4):
        for j in range(0, width, 2 * LANES):
            p = q = r = s = t = u = v = w = splat(0)
            for k in range(inner):
                left, right = load(b, k * width + j), load(b, k * width + j + LANES)
                p, q = p + a[k, i] * left, q + a[k, i] * right
                r, s = r + a[k, i + 1] * left, s + a[k, i + 1] * right
                t, u = t + a[k, i + 2] * left, u + a[k, i + 2] * right
                v, w = v + a[k, i + 3] * left, w + a[k, i + 3] * right
            for row, pair in enumerate(((p, q), (r, s), (t, u), (v, w))):
                store(out, (i + row) * width + j, pair[0])
                store(out, (i + row) * width + j + LANES, pair[1])


@inline
def _invert(matrix: Array) -> None:
    """Gauss-Jordan elimination in place. A positive definite matrix needs no pivoting."""
    for k in range(MEMBERS):
        pivot = 1 / matrix[k, k]
        matrix[k, k] += 1
        left, right = load(matrix, k * MEMBERS) * pivot, load(matrix, k * MEMBERS + LANES) * pivot
        for i in range(MEMBERS):
            factor = matrix[i, k]
            store(matrix, i * MEMBERS, load(matrix, i * MEMBERS) - factor * left)
            store(matrix, i * MEMBERS + LANES, load(matrix, i * MEMBERS + LANES) - factor * right)
        store(matrix, k * MEMBERS, left)
        store(matrix, k * MEMBERS + LANES, right)
        matrix[k, k] = pivot


@inline
def _gather(image: Array, places: Array, out: Array) -> None:
    """The patches less their mean, one in each row."""
    width = image.shape[1]
    for y in range(0, SIDE, 2):
        mean = splat(0)
        for m in range(MEMBERS):
            rows = load_halves(image, places[m] + y * width, places[m] + (y + 1) * width)
            store(out, m * _PIXELS + y * SIDE, rows)
            mean += rows
        for at in range(y * SIDE, out.size, _PIXELS):
            store(out, at, load(out, at) - mean * (1 / MEMBERS))


@kernel
def regress(
    noisy: Array,
    pilot: Array,
    top: int,
    left: int,
    shifts: Array,
    variances: Array,
    window: Array,
    sums: Array,
    weights: Array,
) -> None:
    """As `collaborate`. A patch weighs the inverse of the noise that it keeps."""
    width = noisy.shape[1]
    patches, removed = (
        np.empty((MEMBERS, _PIXELS), np.float32),
        np.empty((MEMBERS, _PIXELS), np.float32),
    )
    columns, gram = (
        np.empty((_PIXELS, MEMBERS), np.float32),
        np.empty((MEMBERS, MEMBERS), np.float32),
    )
    places = np.empty(MEMBERS, np.intp)
    for i in range(shifts.shape[0]):
        for j in range(shifts.shape[1]):
            for m in range(MEMBERS):
                y, x = shifts[i, j, m, 0], shifts[i, j, m, 1]
                places[m] = (top + i * STEP + y) * width + left + j * STEP + x
            ridge = _PIXELS * np.float64(variances[i, j])
            _gather(pilot, places, patches)
            for m in range(MEMBERS):
                for p in range(_PIXELS):
                    columns[p, m] = patches[m, p]
            _product(columns, columns, gram)
            trace = np.float32(0)
            for m in range(MEMBERS):
                trace += gram[m, m]
            # Where the signal dwarfs the noise, float32 needs a higher ridge.
            for at in range(0, gram.size, LANES):
                store(gram, at, load(gram, at) * (1 / (ridge + 1e-5 * trace)))
            for m in range(MEMBERS):
                gram[m, m] += 1
            _invert(gram)
            share = np.float32(ridge / (ridge + 1e-5 * trace))
            _gather(noisy, places, patches)
            _product(gram, patches, removed)
            for m in range(MEMBERS):
                a, b = load(gram, m * MEMBERS), load(gram, m * MEMBERS + LANES)
                kept = 1 + share * (
                    share * (total(a * a + b * b) - 1 / MEMBERS) - 2 * (gram[m, m] - 1 / MEMBERS)
                )
                weight = np.float32(1 / max(kept, 1 / MEMBERS))
                weights.flat[places[m]] += weight
                for y in range(0, SIDE, 2):
                    upper, lower = places[m] + y * width, places[m] + (y + 1) * width
                    rows = load_halves(noisy, upper, lower) - share * load(
                        removed, m * _PIXELS + y * SIDE
                    )
                    add_halves(
                        sums,
                        upper,
                        lower,
                        rows * weight * load_halves(window, y * LANES, (y + 1) * LANES),
                    )
