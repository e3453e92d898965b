"""The layers that lead from one scale of a U-Net to the next.

Images are (height, width, channels), with whole vectors of channels. A pixel of the coarse image
covers a cell of 2 x 2 pixels of the fine one.
"""

import numpy as np

from ..._types import Array
from ..compiled.elementary import exp
from ..compiled.jit import inline, kernel
from ..compiled.simd import LANES, load, store
from .panels import ROWS, SLAB, arranged, multiply


def for_descent(filters: Array) -> Array:
    """Filters of (outputs, inputs, 2, 2), arranged for `descend`."""
    return arranged(filters.transpose(2, 3, 1, 0).reshape(1, -1, len(filters)))


def by_corner(values: Array) -> Array:
    """Outputs of which each four fill a cell, sorted by their corner of the cell."""
    return values.reshape(-1, 4, *values.shape[1:]).swapaxes(0, 1).reshape(values.shape)


def for_ascent(gates: Array, additions: Array) -> Array:
    """Two sets of filters of (4 outputs, inputs, 1, 1), arranged for `ascend`."""
    return arranged(np.stack([by_corner(one)[:, :, 0, 0].T for one in (gates, additions)]))


@inline
def _in_fine(fine: Array, cell: int, corner: int) -> int:
    _, width, channels = fine.shape
    y, x = divmod(cell, width // 2)
    return int(((2 * y + corner // 2) * width + 2 * x + corner % 2) * channels)


@kernel
def descend(fine: Array, weights: Array, bias: Array, coarse: Array) -> None:
    """A convolution of 2 x 2, with a stride of 2."""
    inputs, (height, width, outputs) = fine.shape[2], coarse.shape
    panel, products = np.zeros(4 * inputs * ROWS, np.float32), np.empty(outputs * ROWS, np.float32)
    for first in range(0, height * width, ROWS):
        count = min(ROWS, height * width - first)
        for k in range(count):
            for corner in range(4):
                start, at = _in_fine(fine, first + k, corner), corner * inputs * ROWS + k * LANES
                for vector in range(inputs // LANES):
                    store(panel, at + vector * SLAB, load(fine, start + vector * LANES))
        multiply(panel, 0, weights, 0, products, 0)
        for k in range(count):
            for vector in range(outputs // LANES):
                value = load(products, vector * SLAB + k * LANES) + load(bias, vector * LANES)
                store(coarse, (first + k) * outputs + vector * LANES, value)


@kernel
def ascend(coarse: Array, weights: Array, biases: Array, fine: Array) -> None:
    """fine = fine (1 + tanh(gate)) + addition, both of which are linear in the coarse pixel."""
    outputs, (height, width, inputs) = fine.shape[2], coarse.shape
    panel = np.zeros(inputs * ROWS, np.float32)
    gates = np.empty(4 * outputs * ROWS, np.float32)
    additions = np.empty_like(gates)
    for first in range(0, height * width, ROWS):
        count = min(ROWS, height * width - first)
        for k in range(count):
            for vector in range(inputs // LANES):
                value = load(coarse, (first + k) * inputs + vector * LANES)
                store(panel, vector * SLAB + k * LANES, value)
        multiply(panel, 0, weights, 0, gates, 0)
        multiply(panel, 0, weights, 1, additions, 0)
        for k in range(count):
            for corner in range(4):
                start = _in_fine(fine, first + k, corner)
                for channel in range(0, outputs, LANES):
                    output = corner * outputs + channel
                    at = output * ROWS + k * LANES
                    gate = load(gates, at) + load(biases, output)
                    addition = load(additions, at) + load(biases, 4 * outputs + output)
                    gated = 2 * load(fine, start + channel) / (1 + exp(-2 * gate))
                    store(fine, start + channel, gated + addition)
