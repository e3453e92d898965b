"""One Gauss-Newton step of `flow`, on the grid of blocks."""

import numpy as np

from ..._types import Array
from ..cells import BLOCK
from ..compiled.jit import inline, kernel
from ..compiled.simd import LANES, half_sums, lane, load_halves, splat
from .warp import corner, sample_block

#: Per block: the three entries of G, and the two of h, in the normal equations G flow = h.
EQUATIONS = 5
#: In pixels of a level. Beyond this, the linear model of a step does not hold.
_MOST_STEP = 1.5


@kernel
def normal_equations(
    source: Array, presence: Array, flow: Array, reference: Array, rows: Array, out: Array
) -> None:
    """G = sum(g g') / v and h = G flow - sum(g r) / v over each block.

    r is the source along the flow, less the reference, and g is the reference's gradient. Both
    count in deviations of the noise. v is the variance of r, or 1 if that is more.

    `reference` holds four planes: the values, 1 over the noise's deviation, and g.
    """
    width, size, stride = reference.shape[2], reference[0].size, source.shape[1]
    for i in range(flow.shape[1]):
        for j in range(flow.shape[2]):
            sample_block(source, flow, i, j, rows)
            top, left = corner(source, flow, i, j)
            count = linear = square = down = across = splat(0.0)
            down_down = down_across = across_across = splat(0.0)
            for r in range(0, BLOCK, 2):
                at, there = (BLOCK * i + r) * width + BLOCK * j, (top + r) * stride + left
                present = load_halves(presence, there, there + stride)
                residual = load_halves(rows, r * LANES, (r + 1) * LANES)
                residual -= load_halves(reference, at, at + width)
                residual *= load_halves(reference, size + at, size + at + width)
                g_down = load_halves(reference, 2 * size + at, 2 * size + at + width)
                g_across = load_halves(reference, 3 * size + at, 3 * size + at + width)
                weighted = present * residual
                count += present
                linear += weighted
                square += weighted * residual
                down += weighted * g_down
                across += weighted * g_across
                down_down += present * g_down * g_down
                down_across += present * g_down * g_across
                across_across += present * g_across * g_across
            n = max(_sum(count), 1.0)
            variance = max(_sum(square) / n - (_sum(linear) / n) ** 2, 1.0)
            a, b, c = _sum(down_down), _sum(down_across), _sum(across_across)
            out[0, i, j], out[1, i, j], out[2, i, j] = a / variance, b / variance, c / variance
            out[3, i, j] = (a * flow[0, i, j] + b * flow[1, i, j] - _sum(down)) / variance
            out[4, i, j] = (b * flow[0, i, j] + c * flow[1, i, j] - _sum(across)) / variance


@inline
def _sum(vector: Array) -> float:
    halves = half_sums(vector)
    return lane(halves, 0) + lane(halves, LANES - 1)  # type: ignore[no-any-return]


@kernel
def pool(fields: Array, passes: int, spare: Array) -> None:
    """Blur each field in place by [1 2 1] / 4 along both axes, so many times, with zeros beyond."""
    _, height, width = fields.shape
    half, quarter = np.float32(0.5), np.float32(0.25)
    for k in range(len(fields)):
        field = fields[k]
        for _ in range(passes):
            for i in range(height):
                above = quarter if i else np.float32(0)
                below = quarter if i + 1 < height else np.float32(0)
                upper, own, lower = field[max(i - 1, 0)], field[i], field[min(i + 1, height - 1)]
                for j in range(width):
                    spare[i, j + 1] = half * own[j] + above * upper[j] + below * lower[j]
            for i in range(height):
                line = spare[i]
                line[0] = line[width + 1] = 0
                for j in range(width):
                    field[i, j] = half * line[j + 1] + quarter * (line[j] + line[j + 2])


@kernel
def solve(equations: Array, prior: Array, ridge: float, threshold: float, flow: Array) -> None:
    """Move the flow towards prior + g d, by at most `_MOST_STEP`.

    d solves (G + ridge) d = h - G prior. The garrote g = max(1 - threshold / d'(h - G prior), 0)
    drops a move that explains no more than noise could, so that a still scene is left still.
    """
    for i in range(flow.shape[1]):
        for j in range(flow.shape[2]):
            a, b = float(equations[0, i, j]), float(equations[1, i, j])
            c = float(equations[2, i, j])
            down = equations[3, i, j] - a * prior[0, i, j] - b * prior[1, i, j]
            across = equations[4, i, j] - b * prior[0, i, j] - c * prior[1, i, j]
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
