"""Block matching: for a lattice of 8 x 8 patches, the most similar ones nearby.

The lattice has a step of 4, so a patch is four cells of 4 x 4, and each cell's distances serve four
patches. The lanes hold 16 neighbouring shifts.
"""

import numpy as np

from ...._types import Array
from ....numerics.compiled.jit import inline, kernel
from ....numerics.compiled.simd import (
    LANES,
    TAGS,
    least,
    load,
    maximum,
    minimum,
    splat,
    store,
    tagged,
    where_less,
)

SIDE, STEP = 8, 4
#: Shifts run from -REACH to REACH down, and to REACH - 1 across.
REACH = 16
_ROWS, _COLUMNS = 2 * REACH + 1, 2 * REACH
_SHIFTS = _ROWS * _COLUMNS
# Each lane keeps its six best. This pitch spreads the matches along any edge over the lanes.
_PITCH = _COLUMNS + 5
_NEVER = 3e38


@inline
def _cell_distances(guide: Array, at: int, out: Array, to: int) -> None:
    width = guide.shape[1]
    for row in range(_ROWS):
        left = right = splat(0)
        for y in range(STEP):
            for x in range(STEP):
                here = at + y * width + x
                value, there = guide.flat[here], here + (row - REACH) * width - REACH
                a, b = load(guide, there) - value, load(guide, there + LANES) - value
                left += a * a
                right += b * b
        store(out, to + row * _COLUMNS, left)
        store(out, to + row * _COLUMNS + LANES, right)


@inline
def _select(keys: Array, out: Array) -> None:
    """The least keys, in order."""
    a = b = c = d = e = f = splat(_NEVER)
    for at in range(0, keys.size, LANES):
        key = load(keys, at)
        a, key = minimum(a, key), maximum(a, key)
        b, key = minimum(b, key), maximum(b, key)
        c, key = minimum(c, key), maximum(c, key)
        d, key = minimum(d, key), maximum(d, key)
        e, key = minimum(e, key), maximum(e, key)
        f = minimum(f, key)
    for n in range(len(out)):
        best = least(a)
        store(out, n * LANES, best)
        a, b, c, d, e, f = (
            where_less(best, a, a, b),
            where_less(best, a, b, c),
            where_less(best, a, c, d),
            where_less(best, a, d, e),
            where_less(best, a, e, f),
            where_less(best, a, f, _NEVER),
        )


def penalties(per_pixel: float) -> Array:
    """For `match`: a cost of distance, which settles ties in favour of near patches."""
    y, x = np.mgrid[-REACH : REACH + 1, -REACH:REACH]
    return np.asarray(1e-3 + (per_pixel + 1e-4) * np.hypot(y, x), np.float32)


@kernel
def match(guide: Array, top: int, left: int, penalty: Array, shifts: Array) -> None:
    """Fill `shifts`, an int8 array (rows, columns, members, 2), for the lattice from (top, left).

    Members come in order of squared distance plus `penalty`, so the patch itself is the first.
    `guide` must extend REACH pixels beyond every patch.
    """
    rows, columns, members, _ = shifts.shape
    cells = np.empty((2, columns + 1, _SHIFTS), np.float32)
    keys = np.full(-(-_ROWS * _PITCH // LANES) * LANES, _NEVER, np.float32)
    tags = np.arange(_SHIFTS).astype(np.float32)
    best = np.empty((members, LANES), np.float32)
    bits = best.view(np.int32)
    for i in range(rows + 1):
        for j in range(columns + 1):
            at = (top + i * STEP) * guide.shape[1] + left + j * STEP
            new, old = (
                ((i % 2) * (columns + 1) + j) * _SHIFTS,
                ((1 - i % 2) * (columns + 1) + j) * _SHIFTS,
            )
            _cell_distances(guide, at, cells, new)
            if i and j:
                for n in range(0, _SHIFTS, LANES):
                    lower = load(cells, new + n) + load(cells, new - _SHIFTS + n)
                    upper = load(cells, old + n) + load(cells, old - _SHIFTS + n)
                    key = tagged(lower + upper + load(penalty, n), load(tags, n))
                    store(keys, n // _COLUMNS * _PITCH + n % _COLUMNS, key)
                _select(keys, best)
                for m in range(members):
                    tag = bits[m, 0] & (TAGS - 1)
                    shifts[i - 1, j - 1, m, 0] = tag // _COLUMNS - REACH
                    shifts[i - 1, j - 1, m, 1] = tag % _COLUMNS - REACH
