"""The Gauss-Newton steps of `flow`, on the grid of blocks.

Each block has one vector of equations. Its first lanes hold the three entries of G, and the two of
h, in the normal equations G flow = h. Two more hold the flow that they were set up at.
"""

import numpy as np

from ..._types import Array
from ..cells import BLOCK
from ..compiled.jit import inline, kernel
from ..compiled.simd import (
    HALF,
    LANES,
    Vector,
    half_sums,
    lane,
    load,
    load_halves,
    pair_sums,
    prefetch,
    splat,
    store,
)
from .warp import TAPS, corner, fetch_below, place_of, two_rows

_AREA = BLOCK * BLOCK
#: The lanes of that flow.
_DOWN, _ACROSS = 8, 9
#: In blocks: how far ahead the reference is fetched.
_AHEAD = 4
#: In pixels of a level. Beyond this, the linear model of a step does not hold.
_MOST_STEP = 1.5


@inline
def _inner_block(estimate: Array, scale: Array, first: int, block: Array) -> None:
    width = estimate.shape[1]
    for pair in range(BLOCK // 2):
        at, to = first + 2 * pair * width, pair * LANES
        below, factor = at + width, load_halves(scale, at, at + width)
        down = load_halves(estimate, below, below + width) - load_halves(estimate, at - width, at)
        across = load_halves(estimate, at + 1, below + 1) - load_halves(estimate, at - 1, below - 1)
        store(block, to, load_halves(estimate, at, below))
        store(block, to + _AREA, factor)
        store(block, to + 2 * _AREA, 0.5 * factor * down)
        store(block, to + 3 * _AREA, 0.5 * factor * across)


@inline
def _outer_block(estimate: Array, scale: Array, top: int, left: int, block: Array) -> None:
    """What lies beyond the plane is 0, and so is the gradient across its border."""
    height, width = estimate.shape
    for at in range(0, 4 * _AREA, LANES):
        store(block, at, splat(0))
    for r in range(min(BLOCK, height - top)):
        for c in range(min(BLOCK, width - left)):
            y, x = top + r, left + c
            block[0, r, c], block[1, r, c] = estimate[y, x], scale[y, x]
            if 0 < y < height - 1:
                block[2, r, c] = 0.5 * scale[y, x] * (estimate[y + 1, x] - estimate[y - 1, x])
            if 0 < x < width - 1:
                block[3, r, c] = 0.5 * scale[y, x] * (estimate[y, x + 1] - estimate[y, x - 1])


@kernel
def linearise(estimate: Array, scale: Array, out: Array) -> None:
    """Fills (block rows, block columns, 4, BLOCK, BLOCK) for `normal_equations`.

    The four are the values, the scale, and the scaled gradient down and across. The gradient has a
    mean of 0 in each block, so that an offset does not pass for motion.
    """
    height, width = estimate.shape
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            block = out[i, j]
            if 0 < BLOCK * i < height - BLOCK and 0 < BLOCK * j < width - BLOCK:
                _inner_block(estimate, scale, BLOCK * (i * width + j), block)
            else:
                _outer_block(estimate, scale, BLOCK * i, BLOCK * j, block)
            for first in range(2 * _AREA, 4 * _AREA, _AREA):
                sums = splat(0)
                for at in range(first, first + _AREA, LANES):
                    sums += load(block, at)
                sums = half_sums(sums)
                mean = (lane(sums, 0) + lane(sums, HALF)) / np.float32(_AREA)
                for at in range(first, first + _AREA, LANES):
                    store(block, at, load(block, at) - mean)


@inline
def _sums_of_four(a: Vector, b: Vector, c: Vector, d: Vector) -> Vector:
    """Four partial sums of each."""
    return pair_sums(pair_sums(a, b), pair_sums(c, d))


@inline
def normal_equations(
    source: Array, presence: Array, flow: Array, reference: Array, is_new: bool, out: Array
) -> None:
    """G = sum(g g') / v and h = G flow - sum(g r) / v over each block.

    r is the source along the flow, less the reference, and g is the reference's gradient. Both
    count in deviations of the noise. v is the variance of r, or 1 if that is more.

    Unless `out` is new, a block that has not moved keeps its equations. Most blocks do.
    """
    height, width, stride = flow.shape[1], flow.shape[2], source.shape[1]
    one = np.float32(1)
    for i in range(height):
        for j in range(width):
            own = out[i, j]
            if not is_new and own[_DOWN] == flow[0, i, j] and own[_ACROSS] == flow[1, i, j]:
                continue
            place, nearest = place_of(source, flow, i, j), corner(source, flow, i, j)
            fetch_below(source, place[0] + (TAPS - 1) * stride, j)
            fetch_below(presence, nearest, j)
            for line in range(4 * _AREA // LANES):
                prefetch(reference, (i * width + j + _AHEAD) * 4 * _AREA + line * LANES)
            count = linear = square = down = across = splat(0.0)
            down_down = down_across = across_across = splat(0.0)
            for pair in range(BLOCK // 2):
                at, there = (i * width + j) * 4 * _AREA + pair * LANES, nearest + 2 * pair * stride
                present = load_halves(presence, there, there + stride)
                residual = two_rows(source, place, 2 * pair) - load(reference, at)
                residual *= load(reference, at + _AREA)
                g_down, g_across = load(reference, at + 2 * _AREA), load(reference, at + 3 * _AREA)
                weighted = present * residual
                count += present
                linear += weighted
                square += weighted * residual
                down += weighted * g_down
                across += weighted * g_across
                down_down += present * g_down * g_down
                down_across += present * g_down * g_across
                across_across += present * g_across * g_across
            sums = pair_sums(
                _sums_of_four(down_down, down_across, across_across, down),
                _sums_of_four(across, count, linear, square),
            )
            store(out, (i * width + j) * LANES, pair_sums(sums, sums))
            share = one / max(own[5], one)
            weight = one / max(share * own[7] - (share * own[6]) * (share * own[6]), one)
            a, b, c = weight * own[0], weight * own[1], weight * own[2]
            own[0], own[1], own[2] = a, b, c
            own[3] = a * flow[0, i, j] + b * flow[1, i, j] - weight * own[3]
            own[4] = b * flow[0, i, j] + c * flow[1, i, j] - weight * own[4]
            own[_DOWN], own[_ACROSS] = flow[0, i, j], flow[1, i, j]


@inline
def pool(equations: Array, passes: int, above: Array, out: Array) -> None:
    """Blur them by [1 2 1] / 4 along both axes, so many times, with zeros beyond.

    `above` is room for one row.
    """
    height, width, _ = equations.shape
    for at in range(0, equations.size, LANES):
        store(out, at, load(equations, at))
    for _ in range(passes):
        for i in range(height):
            left = centre = splat(0)
            for j in range(width + 1):
                at, right = (i * width + j) * LANES, splat(0)
                if j < width:
                    own = load(out, at)
                    right = 2 * own + load(above, j * LANES) if i else 2 * own
                    if i + 1 < height:
                        right += load(out, at + width * LANES)
                    store(above, j * LANES, own)
                if j:
                    store(out, at - LANES, (left + 2 * centre + right) * (1 / 16))
                left, centre = centre, right


@inline
def solve(equations: Array, prior: Array, ridge: float, threshold: float, flow: Array) -> None:
    """Move the flow towards prior + g d, by at most `_MOST_STEP`.

    d solves (G + ridge) d = h - G prior. The garrote g = max(1 - threshold / d'(h - G prior), 0)
    drops a move that explains no more than noise could, so that a still scene is left still.
    """
    for i in range(flow.shape[1]):
        for j in range(flow.shape[2]):
            a, b = float(equations[i, j, 0]), float(equations[i, j, 1])
            c = float(equations[i, j, 2])
            down = equations[i, j, 3] - a * prior[0, i, j] - b * prior[1, i, j]
            across = equations[i, j, 4] - b * prior[0, i, j] - c * prior[1, i, j]
            # Rounding must not make G singular where one edge dominates it.
            damping = ridge + 1e-5 * (a + c)
            a, c = a + damping, c + damping
            determinant = a * c - b * b
            move_down = (c * down - b * across) / determinant
            move_across = (a * across - b * down) / determinant
            explained = move_down * down + move_across * across
            garrote = max(1 - threshold / max(explained, 1e-12), 0.0)
            step_down = prior[0, i, j] + garrote * move_down - flow[0, i, j]
            step_across = prior[1, i, j] + garrote * move_across - flow[1, i, j]
            flow[0, i, j] += min(max(step_down, -_MOST_STEP), _MOST_STEP)
            flow[1, i, j] += min(max(step_across, -_MOST_STEP), _MOST_STEP)


@inline
def refine(
    source: Array,
    presence: Array,
    reference: Array,
    steps: int,
    window: int,
    ridge: float,
    threshold: float,
    is_new: bool,
    room: Array,
    flows: Array,
) -> None:
    """So many steps on the first of two `flows`. The second keeps its start, which is the prior.

    `room` has two rows of vectors for each row of blocks, and one more.
    """
    flow, prior, height = flows[0], flows[1], flows.shape[2]
    equations, pooled, above = room[:height], room[height : 2 * height], room[2 * height]
    for axis in range(2):
        for i in range(height):
            for j in range(flow.shape[2]):
                prior[axis, i, j] = flow[axis, i, j]
    for step in range(steps):
        normal_equations(source, presence, flow, reference, is_new and step == 0, equations)
        pool(equations, window, above, pooled)
        solve(pooled, prior, ridge, threshold, flow)


@inline
def enlarge(coarse: Array, fine: Array) -> None:
    """A flow on the next finer level: bilinear between the blocks' centres, and twice as long."""
    _, rows, columns = coarse.shape
    for axis in range(2):
        for i in range(fine.shape[1]):
            near = coarse[axis, i // 2]
            far = coarse[axis, min(max(i // 2 + 2 * (i % 2) - 1, 0), rows - 1)]
            for j in range(fine.shape[2]):
                own, other = j // 2, min(max(j // 2 + 2 * (j % 2) - 1, 0), columns - 1)
                fine[axis, i, j] = (9 * near[own] + 3 * (near[other] + far[own]) + far[other]) / 8


@kernel
def follow(
    stages: Array,
    finest_level: int,
    sources: tuple[Array, ...],
    presences: tuple[Array, ...],
    references: tuple[Array, ...],
    rooms: tuple[Array, ...],
    flows: tuple[Array, ...],
) -> None:
    """Each row of `stages` is a level, and the settings of `refine`. The tuples go by level."""
    last = len(flows)
    for k in range(len(stages)):
        level, steps, window = int(stages[k, 0]), int(stages[k, 1]), int(stages[k, 2])
        if level < last < len(flows):
            enlarge(flows[last][0], flows[level][0])
        if level >= finest_level:
            planes = sources[level], presences[level], references[level]
            ridge, threshold, is_new = stages[k, 3], stages[k, 4], level < last
            refine(*planes, steps, window, ridge, threshold, is_new, rooms[level], flows[level])
        last = level
