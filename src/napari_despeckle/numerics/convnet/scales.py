"""The layers that lead from one scale of a U-Net to the next.

Images are (height, width, channels), with whole vectors of channels. A pixel of the coarse image
covers a cell of 2 x 2 pixels of the fine one.
"""

import numpy as np

from ..._types import Array
from ..compiled.elementary import exp
from ..compiled.jit import helper, inline, kernel
from ..compiled.simd import LANES, Vector, load, prefetch, store
from .panels import ROWS, multiply, put_row


def for_descent(filters: Array) -> Array:
    """Filters of (outputs, inputs, 2, 2), as the matrix of `descend`."""
    return filters.transpose(2, 3, 1, 0).reshape(1, -1, len(filters))


def by_corner(values: Array) -> Array:
    """Outputs of which each four fill a cell, sorted by their corner of the cell."""
    return values.reshape(-1, 4, *values.shape[1:]).swapaxes(0, 1).reshape(values.shape)


def for_ascent(gates: Array, additions: Array) -> Array:
    """Two sets of filters of (4 outputs, inputs, 1, 1), as the matrix of `ascend`."""
    return np.concatenate([by_corner(one)[:, :, 0, 0] for one in (gates, additions)]).T[None]


@inline
def _in_fine(fine: Array, cell: int) -> int:
    """Where the upper two pixels of a cell start."""
    _, width, channels = fine.shape
    return int(2 * (cell + cell // (width // 2) * (width // 2)) * channels)


@inline
def _product(products: Array, row: int, channel: int) -> Vector:
    return load(products, channel * ROWS + row * LANES)


@helper
def _multiply(
    panel: Array, weights: Array, units: Array, out: Array, fine: Array, cell: int
) -> None:
    """Meanwhile, it fetches the `ROWS` cells of the fine image from this one on."""
    strips, (_, width, channels) = weights.shape[1], fine.shape
    start, share = _in_fine(fine, cell), -(-2 * ROWS * channels // (strips * LANES))
    for strip in range(strips):
        for vector in range(strip * share, (strip + 1) * share):
            prefetch(fine, start + vector * LANES)
            prefetch(fine, start + vector * LANES + width * channels)
        multiply(panel, weights, units, 0, 1, strip, out)


@kernel
def descend(
    fine: Array, weights: Array, units: Array, bias: Array, coarse: Array, scratch: Array
) -> None:
    """A convolution of 2 x 2, with a stride of 2."""
    inputs, (height, width, outputs) = fine.shape[2], coarse.shape
    work, panel, products = scratch[0], scratch[1], scratch[2]
    row_units = np.empty(ROWS, np.float32)
    for first in range(0, height * width, ROWS):
        count = min(ROWS, height * width - first)
        for k in range(count):
            start = _in_fine(fine, first + k)
            for y in range(2):
                for i in range(0, 2 * inputs, LANES):
                    at = start + y * 2 * width * inputs + i
                    store(work, y * 2 * inputs + i, load(fine, at))
            row_units[k] = put_row(work, 4 * inputs // LANES, 1, weights, panel, k)
        _multiply(panel, weights, units, products, fine, first + 2 * ROWS)
        for k in range(count):
            for i in range(0, outputs, LANES):
                value = row_units[k] * _product(products, k, i) + load(bias, i)
                store(coarse, (first + k) * outputs + i, value)
                prefetch(coarse, (first + ROWS + k) * outputs + i)


@kernel
def ascend(
    coarse: Array, weights: Array, units: Array, biases: Array, fine: Array, scratch: Array
) -> None:
    """fine = fine (1 + tanh(gate)) + addition, both of which are linear in the coarse pixel."""
    outputs, (height, width, inputs) = fine.shape[2], coarse.shape
    work, panel, products = scratch[0], scratch[1], scratch[2]
    row_units = np.empty(ROWS, np.float32)
    for first in range(0, height * width, ROWS):
        count = min(ROWS, height * width - first)
        for k in range(count):
            for i in range(0, inputs, LANES):
                store(work, i, load(coarse, (first + k) * inputs + i))
                prefetch(coarse, (first + ROWS + k) * inputs + i)
            row_units[k] = put_row(work, inputs // LANES, 1, weights, panel, k)
        _multiply(panel, weights, units, products, fine, first + 2 * ROWS)
        for k in range(count):
            start, unit = _in_fine(fine, first + k), row_units[k]
            for y in range(2):
                for vector in range(2 * outputs // LANES):
                    at = start + y * 2 * width * outputs + vector * LANES
                    i = y * 2 * outputs + vector * LANES
                    j = i + 4 * outputs
                    gate = unit * _product(products, k, i) + load(biases, i)
                    addition = unit * _product(products, k, j) + load(biases, j)
                    store(fine, at, 2 * load(fine, at) / (1 + exp(-2 * gate)) + addition)
