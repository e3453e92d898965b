"""The iteration of `primal_dual` for plain ROF without holes, which measures itself as it goes.

With no metric to read, the state is half the size: (rows, vectors + 1, 4 fields, LANES), with zeros
in its padding. The energy and the gap of an iterate come from what the next iteration loads anyway.
"""

from ..._types import Array
from ...numerics.compiled.jit import inline, kernel
from ...numerics.compiled.simd import (
    LANES,
    left_of,
    load,
    load_within,
    minimum,
    right_of,
    splat,
    sqrt,
    store,
)

W, PX, PY, DATA = range(4)
_BLOCK = 4 * LANES
#: Of the iterate before a step: TV(w), p . grad w, and |w - data|^2. Of the step: its squared size.
VARIATION, PAIRING, MISFIT, MOTION = range(4)


@kernel
def pack(data: Array, inside: Array, state: Array) -> None:
    """The start, at w = data and p = 0. `inside` is 1 in the columns that are not padding."""
    at = 0
    for i in range(len(data)):
        for j in range(0, inside.size, LANES):
            value = load(inside, j) * load_within(data, i * data.shape[1] + j)
            store(state, at + W * LANES, value)
            store(state, at + PX * LANES, splat(0))
            store(state, at + PY * LANES, splat(0))
            store(state, at + DATA * LANES, value)
            at += _BLOCK


@inline
def _row(
    state: Array,
    i: int,
    links: Array,
    weight: float,
    sigma: float,
    rate: float,
    sums: Array,
    to: int,
) -> None:
    stride = state.shape[1] * _BLOCK
    at, down = i * stride, stride if i + 1 < len(state) else 0
    # Above the first row, any field of zeros will do: that of the padding.
    above, stepping = (at - stride, _BLOCK) if i else (stride - _BLOCK, 0)
    previous = variation = pairing = misfit = motion = splat(0)
    w = load(state, at + W * LANES)
    for j in range(0, links.size, LANES):
        following = load(state, at + _BLOCK + W * LANES)
        gx = load(links, j) * (right_of(w, following) - w)
        gy = load(state, at + down + W * LANES) - w
        px, py = load(state, at + PX * LANES), load(state, at + PY * LANES)
        error = load(state, at + DATA * LANES) - w
        squared = gx * gx + (gy * gy + 1e-30)
        variation += squared * (1 / sqrt(squared))
        pairing += px * gx + py * gy
        misfit += error * error
        if rate:
            px += sigma * gx
            py += sigma * gy
            scale = minimum(weight / sqrt(px * px + (py * py + 1e-30)), 1)
            px *= scale
            py *= scale
            step = rate * (
                px - left_of(previous, px) + py - load(state, above + PY * LANES) + error
            )
            store(state, at + W * LANES, w + step)
            store(state, at + PX * LANES, px)
            store(state, at + PY * LANES, py)
            motion += step * step
        previous, w = px, following
        at += _BLOCK
        above += stepping
    store(sums, to + VARIATION * LANES, load(sums, to + VARIATION * LANES) + variation)
    store(sums, to + PAIRING * LANES, load(sums, to + PAIRING * LANES) + pairing)
    store(sums, to + MISFIT * LANES, load(sums, to + MISFIT * LANES) + misfit)
    store(sums, to + MOTION * LANES, load(sums, to + MOTION * LANES) + motion)


@kernel
def iterate(
    state: Array, links: Array, weight: float, steps: Array, first: int, stop: int, sums: Array
) -> None:
    """One iteration per row (sigma, tau / (1 + tau)) of `steps`. A row of zeros only measures.

    `links` is 1 in the columns that have a right neighbour. Iteration t adds its measures of the
    rows from `first` to `stop` to sums[t], a float64 (4, LANES), and the rest to the last entry.
    Rows outside that range are only kept right for as long as those within depend on them.
    """
    height, depth = len(state), len(steps)
    for front in range(height + depth - 1):
        for t in range(max(0, front - height + 1), min(depth, front + 1)):
            i = front - t
            if first - (depth - t) <= i < stop + (depth - t):
                to = (t if first <= i < stop else depth) * _BLOCK
                _row(state, i, links, weight, steps[t, 0], steps[t, 1], sums, to)
