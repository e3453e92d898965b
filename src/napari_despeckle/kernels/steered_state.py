"""From a pilot image to the state of `primal_dual`, in one pass down the rows.

It does what `metric.gradient_products`, a blur, `metric.tensor_to_metric` and
`primal_dual.new_state` would do in turn, and keeps only a few rows in between.
"""

import numpy as np

from .._types import Array, Mask
from .jit import helper, inline, kernel
from .metric import bounded, priced
from .primal_dual import BLOCK, DATA, PX, PY, WEIGHT, A, B, C, W, empty_state
from .simd import LANES, aligned_empty, load, maximum, minimum, splat, store
from .smoothing import along_line, weighted_sum


def steered_state(
    planes: tuple[Array, Array, Array],
    valid: Mask | None,
    spacing: tuple[float, ...],
    taps: Array,
    prices: tuple[float, ...],
    within: float,
) -> Array:
    """`planes` are the data, the noisy w and the pilot. `prices` are those of `tensor_to_metric`.

    w starts as near the pilot as it can get `within` this distance of the noisy one.
    """
    height, width = planes[0].shape
    state = empty_state(height, width)
    present = np.ones(width, np.float32) if valid is None else valid.astype(np.float32).ravel()
    down, across = (min(spacing) / size for size in spacing)
    numbers = np.array([*prices, across, down, within], np.float32)
    pitch = (width + 2 * taps.size) // LANES * LANES + 2 * LANES
    # Where the ring holds each row, with the mirrored ones beyond the border.
    reached = np.pad(np.arange(height), taps.size - 1, "symmetric") % (2 * taps.size - 1)
    slots = (11 + 3 * reached) * pitch
    scratch = aligned_empty((6 * taps.size + 8, pitch))
    scratch[:11] = 0
    flat = (plane.ravel() for plane in planes)
    starts = np.empty(2 * taps.size, np.intp)
    _fill(state, *flat, present, width, taps, numbers, scratch.ravel(), pitch, slots, starts)
    return state


@helper
def _fetch(plane: Array, i: int, width: int, scratch: Array, at: int) -> None:
    """Copy a row to where whole vectors can be read. A plane of one row stands for all rows."""
    first = i * width if plane.size > width else 0
    for j in range(0, width - LANES + 1, LANES):
        store(scratch, at + j, load(plane, first + j))
    for j in range(width // LANES * LANES, width):
        scratch[at + j] = plane[first + j]


@inline
def _links(scratch: Array, j: int, pitch: int, across: float, down: float) -> tuple[Array, Array]:
    here = load(scratch, j)
    return across * here * load(scratch, j + 1), down * here * load(scratch, j + pitch)


@kernel
def _fill(
    state: Array,
    data: Array,
    noisy: Array,
    pilot: Array,
    present: Array,
    width: int,
    taps: Array,
    numbers: Array,
    scratch: Array,
    pitch: int,
    slots: Array,
    starts: Array,
) -> None:
    """The rows of `scratch`: 0 and 1 for presence, 2 to 4 for planes, 5 to 7 for products, 8 to 10
    for the tensor, and then a ring of products that have been smoothed along their rows."""
    height, radius = len(state) - 1, taps.size - 1
    weight, floor, gain, along, least = numbers[0], numbers[1], numbers[2], numbers[3], numbers[4]
    across, down, within = numbers[5], numbers[6], numbers[7]
    for front in range(height + radius):
        for stage in range(2):
            i = front - stage * radius
            if not 0 <= i < height:
                continue
            below = min(i + 1, height - 1)
            if present.size > width or front == 0:
                _fetch(present, i, width, scratch, np.intp(0))
                _fetch(present, below, width, scratch, pitch)
            _fetch(pilot, i, width, scratch, 2 * pitch)
            if stage == 0:
                _fetch(pilot, below, width, scratch, 3 * pitch)
                for j in range(0, width, LANES):
                    lx, ly = _links(scratch, j, pitch, across, down)
                    here = load(scratch, 2 * pitch + j)
                    gx = lx * bounded(load(scratch, 2 * pitch + j + 1) - here)
                    gy = ly * bounded(load(scratch, 3 * pitch + j) - here)
                    store(scratch, 5 * pitch + radius + j, gx * gx)
                    store(scratch, 6 * pitch + radius + j, gx * gy)
                    store(scratch, 7 * pitch + radius + j, gy * gy)
                for part in range(3):
                    to = slots[radius + i] + part * pitch
                    along_line(scratch, (5 + part) * pitch, taps, starts, scratch, to, width)
                continue
            for part in range(3):
                for k in range(taps.size):
                    starts[2 * k] = slots[radius + i - k] + part * pitch
                    starts[2 * k + 1] = slots[radius + i + k] + part * pitch
                weighted_sum(scratch, starts, taps, scratch, (8 + part) * pitch, width)
            _fetch(noisy, i, width, scratch, 3 * pitch)
            _fetch(data, i, width, scratch, 4 * pitch)
            for j in range(0, width, LANES):
                lx, ly = _links(scratch, j, pitch, across, down * np.float32(i < below))
                xx, xy = load(scratch, 8 * pitch + j), load(scratch, 9 * pitch + j)
                yy, w = load(scratch, 10 * pitch + j), load(scratch, 3 * pitch + j)
                a, b, c, price = priced(xx, xy, yy, lx, ly, floor, gain, along, least)
                w += minimum(maximum(load(scratch, 2 * pitch + j) - w, -within), within)
                at = (i * state.shape[1] + j // LANES) * BLOCK
                store(state, at + W * LANES, w)
                store(state, at + PX * LANES, splat(0))
                store(state, at + PY * LANES, splat(0))
                store(state, at + DATA * LANES, load(scratch, 4 * pitch + j))
                store(state, at + A * LANES, a)
                store(state, at + B * LANES, b)
                store(state, at + C * LANES, c)
                store(state, at + WEIGHT * LANES, weight * price)
