"""The energy and the duality gap of a `primal_dual` state, for Gaussian or Gamma data with k = 1.

The gap is summed from terms that are each non-negative (Fenchel-Young), not taken as a difference
of two large sums, so float32 resolves it.
"""

import numpy as np

from ..._types import Array
from ..compiled.elementary import exp, log
from ..compiled.jit import inline, kernel
from ..compiled.simd import LANES, Vector, left_of, load, maximum, splat, sqrt, store, total
from .data_term_kinds import GAMMA
from .primal_dual import BLOCK, DATA, PX, PY, WEIGHT, W, flux, measured_gradient


@inline
def gamma_terms(misfit: Vector, divergence: Vector, span: float) -> tuple[Vector, Vector]:
    """For misfit = log f - w: the Gamma term above its minimum, and its share of the gap.

    `span` bounds how far w can lie under the largest datum. It weighs an infeasible dual.
    """
    ratio, dual = exp(misfit), maximum(1 - divergence, 1e-20)
    slack = ratio - dual - dual * (misfit - log(dual)) + span * maximum(divergence - 1, 0)
    return ratio - 1 - misfit, slack


@kernel
def measure(state: Array, before: Array, kind: int, span: float) -> tuple[float, float, float]:
    """The energy above the data term's own minimum, the gap, and the squared change of w.

    `before` is (rows, vectors * LANES). It holds the previous w, and receives this one.
    """
    height, vectors = state.shape[0] - 1, state.shape[1] - 1
    stride = state.shape[1] * BLOCK
    above = np.zeros(vectors * LANES, np.float32)
    energy = gap = motion = 0.0
    for i in range(height):
        row_energy = row_gap = row_motion = previous = splat(0)
        for v in range(vectors):
            at = i * stride + v * BLOCK
            px, py = load(state, at + PX * LANES), load(state, at + PY * LANES)
            fx, fy = flux(state, at, px, py)
            divergence = fx - left_of(previous, fx) + fy - load(above, v * LANES)
            store(above, v * LANES, fy)
            previous = fx
            gx, gy = measured_gradient(state, at, stride)
            prior = load(state, at + WEIGHT * LANES) * sqrt(gx * gx + gy * gy)
            w = load(state, at + W * LANES)
            misfit = load(state, at + DATA * LANES) - w
            if kind == GAMMA:
                fit, slack = gamma_terms(misfit, divergence, span)
                row_energy += prior + fit
                row_gap += slack
            else:
                row_energy += prior + 0.5 * misfit * misfit
                row_gap += 0.5 * (misfit + divergence) * (misfit + divergence)
            row_gap += prior - (px * gx + py * gy)
            moved = w - load(before, (i * vectors + v) * LANES)
            store(before, (i * vectors + v) * LANES, w)
            row_motion += moved * moved
        energy += total(row_energy)
        gap += total(row_gap)
        motion += total(row_motion)
    return energy, gap, motion
