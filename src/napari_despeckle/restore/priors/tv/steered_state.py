"""From a pilot image to the state of `primal_dual`, with a metric that follows its edges.

The structure tensor is smooth, so it and the metric are worked out for cells of 2 x 2 pixels.
"""

import math
from typing import NamedTuple

import numpy as np

from ...._types import Array, Mask
from ....numerics.compiled.jit import inline, kernel
from ....numerics.compiled.simd import (
    HALF,
    LANES,
    Vector,
    aligned_empty,
    doubled,
    load,
    load_halves,
    load_within,
    maximum,
    minimum,
    pair_sums,
    splat,
    store,
)
from ....numerics.smoothing import gaussian_blur
from ....numerics.tv.metric import linked, to_metric
from ....numerics.tv.primal_dual import BLOCK, DATA, PX, PY, WEIGHT, A, B, C, W, empty_state

# In energies at which the weight falls markedly.
_MOST_SPREAD = 25.0


class MetricWeights(NamedTuple):
    """The numbers of `numerics.tv.metric.tensor_to_metric`."""

    weight: float
    floor: float
    gain: float
    along: float
    least: float


def _links_of(
    shape: tuple[int, ...], valid: Mask | None, spacing: tuple[float, ...]
) -> tuple[Array, Array]:
    """Which pixels are present, and per column the links to the right and down.

    The kernels cut the links of holes and of the last row.
    """
    width = shape[1]
    links = np.zeros((2, -(-width // (2 * LANES)) * 2 * LANES), np.float32)
    links[0, : width - 1], links[1, :width] = (min(spacing) / size for size in spacing[::-1])
    return np.empty((0, 0), np.float32) if valid is None else valid.astype(np.float32), links


def gradient_products(pilot: Array, valid: Mask | None, spacing: tuple[float, ...]) -> Array:
    """The structure tensor before its blur, per cell. A fourth plane is left for the weight."""
    present, links = _links_of(pilot.shape, valid, spacing)
    cells = aligned_empty((4, -(-len(pilot) // 2), links.shape[1] // 2))
    _cell_products(np.ascontiguousarray(pilot), present, links, cells)
    return cells


def steered_state(
    planes: tuple[Array, Array, Array],
    valid: Mask | None,
    spacing: tuple[float, ...],
    sigma: float,
    weights: MetricWeights,
    within: float,
    sigma_map: Array | None = None,
    products: Array | None = None,
) -> Array:
    """The state from which to iterate. `planes` are the data, the noisy w and the pilot.

    The tensor is blurred by `sigma` pixels. w starts as near the pilot as it can get `within` this
    distance of the noisy one. Slopes, weights and that distance count in deviations of the
    noise, which are `sigma_map` if there is one. The state is a scratch one.

    `products` stand in for the pilot's own `gradient_products`.
    """
    data, noisy, pilot = (np.ascontiguousarray(plane) for plane in planes)
    height, width = pilot.shape
    columns, (present, links) = -(-width // 2), _links_of(pilot.shape, valid, spacing)
    cells = gradient_products(pilot, valid, spacing) if products is None else products.copy()
    if sigma_map is not None:
        cells[:3, :, :columns] /= sigma_map[::2, ::2] ** 2
        noisy, within = noisy + np.clip(pilot - noisy, -within * sigma_map, within * sigma_map), 0.0
    _spread_tensor(cells[:3, :, :columns], sigma, _MOST_SPREAD / weights.gain)
    to_metric(cells.reshape(4, -1), np.ones((2, cells[0].size), np.float32), *weights)
    if sigma_map is not None:
        cells[3, :, :columns] *= sigma_map[::2, ::2]
    state = empty_state(height, width, is_scratch=True)
    _pack(data, noisy, pilot, present, links, cells, within, state)
    return state


def _spread_tensor(tensor: Array, sigma: float, most: float) -> None:
    """Blur it in place. Energy beyond the `most` stays in its cell.

    That of a bright bead would otherwise lift the prior off all the noise around it.
    """
    # The cell's own width, and reading it as a step, blur by a quarter each in variance.
    width = math.sqrt(max(sigma**2 - 0.5, 0.1)) / 2
    share = most / np.maximum(tensor[0] + tensor[2], most)
    for part in tensor:
        moving = part * share
        part += gaussian_blur(moving, width) - moving


@inline
def _links(present: Array, links: Array, i: int, j: int, height: int) -> tuple[Vector, Vector]:
    lx, ly = load(links, j), load(links, links.shape[1] + j) * np.float32(i + 1 < height)
    if present.size:
        at = i * present.shape[1] + j
        here = load_within(present, at)
        lx *= here * load_within(present, at + 1)
        ly *= here * load_within(present, at + present.shape[1])
    return lx, ly


@inline
def _slopes(pilot: Array, present: Array, links: Array, i: int, j: int) -> tuple[Vector, Vector]:
    """Bounded, so that their fourth powers stay finite."""
    at = i * pilot.shape[1] + j
    (lx, ly), here = _links(present, links, i, j, len(pilot)), load_within(pilot, at)
    gx, gy = load_within(pilot, at + 1) - here, load_within(pilot, at + pilot.shape[1]) - here
    return lx * minimum(maximum(gx, -1e8), 1e8), ly * minimum(maximum(gy, -1e8), 1e8)


@kernel
def _cell_products(pilot: Array, present: Array, links: Array, cells: Array) -> None:
    """The mean of gx gx, gx gy and gy gy in each cell."""
    _, rows, stride = cells.shape
    for row in range(rows):
        for column in range(0, stride, LANES):
            xx = xy = yy = splat(0)
            for i in range(2 * row, min(2 * row + 2, len(pilot))):
                ax, ay = _slopes(pilot, present, links, i, 2 * column)
                bx, by = _slopes(pilot, present, links, i, 2 * column + LANES)
                xx += pair_sums(ax * ax, bx * bx)
                xy += pair_sums(ax * ay, bx * by)
                yy += pair_sums(ay * ay, by * by)
            at, share = row * stride + column, 0.25 if 2 * row + 1 < len(pilot) else 0.5
            store(cells, at, share * xx)
            store(cells, at + rows * stride, share * xy)
            store(cells, at + 2 * rows * stride, share * yy)


@inline
def _spread(cells: Array, part: int, i: int, j: int) -> Vector:
    at = (part * cells.shape[1] + (i >> 1)) * cells.shape[2] + j // LANES * HALF
    return doubled(load_halves(cells, at, at))


@kernel
def _pack(
    data: Array,
    noisy: Array,
    pilot: Array,
    present: Array,
    links: Array,
    cells: Array,
    within: float,
    state: Array,
) -> None:
    height, width = data.shape
    for i in range(height):
        for j in range(0, width, LANES):
            a, b, c = _spread(cells, 0, i, j), _spread(cells, 1, i, j), _spread(cells, 2, i, j)
            a, b, c = linked(a, b, c, *_links(present, links, i, j, height))
            w = load_within(noisy, i * width + j)
            w += minimum(maximum(load_within(pilot, i * width + j) - w, -within), within)
            at = (i * state.shape[1] + j // LANES) * BLOCK
            store(state, at + W * LANES, w)
            store(state, at + PX * LANES, splat(0))
            store(state, at + PY * LANES, splat(0))
            store(state, at + DATA * LANES, load_within(data, i * width + j))
            store(state, at + A * LANES, a)
            store(state, at + B * LANES, b)
            store(state, at + C * LANES, c)
            store(state, at + WEIGHT * LANES, _spread(cells, 3, i, j))
