"""Fused primal-dual iterations for ``sum D(w) + sum weight |R grad w|``.

D is a data term of `likelihoods`; R and the weight are a metric of `metric`. A `softness` above 0
rounds the norm's corner to the parabola |R grad w|^2 / (2 softness). One iteration is

    p <- project((p + sigma R grad w) / (1 + sigma softness), |p| <= weight)
    w <- w + tau (div R'p - D'(w)) / (1 + tau D''(w))

Row i of an iteration needs only rows up to i + 1 of the one before. Several iterations therefore
move down the image together, one row apart, and each row is fetched from memory once for all.

The state is one array (rows + 1, vectors + 1, 8 fields, LANES), so that a sweep reads a single
stream. Its padding holds zeros, and the metric must cut every link into it.
"""

import numpy as np

from .._types import Array
from .jit import inline, kernel
from .likelihoods import derivatives
from .simd import (
    LANES,
    Vector,
    aligned_empty,
    left_of,
    load,
    minimum,
    right_of,
    splat,
    sqrt,
    store,
    total,
)

W, PX, PY, DATA, A, B, C, WEIGHT = range(8)
BLOCK = 8 * LANES
_ITERATIONS_PER_PASS = 12


def new_state(start: Array, data: Array, metric: Array) -> Array:
    """Pack float32 planes into a state whose dual variable is zero."""
    height, width = start.shape
    state = aligned_empty((height + 1, -(-width // LANES) + 1, 8, LANES))
    state[-1] = state[:, -2:] = 0
    _pack(state, start, data, metric)
    return state


@kernel
def _pack(state: Array, start: Array, data: Array, metric: Array) -> None:
    height, width = start.shape
    for i in range(height):
        for v in range(width // LANES):
            at, source = (i * state.shape[1] + v) * BLOCK, i * width + v * LANES
            store(state, at + W * LANES, load(start, source))
            for field in (PX, PY):
                store(state, at + field * LANES, splat(0))
            store(state, at + DATA * LANES, load(data, source))
            for k in range(4):
                store(state, at + (A + k) * LANES, load(metric, k * start.size + source))
        v = width // LANES
        for j in range(v * LANES, width):
            state[i, v, W, j % LANES] = start[i, j]
            state[i, v, DATA, j % LANES] = data[i, j]
            for k in range(4):
                state[i, v, A + k, j % LANES] = metric[k, i, j]


def read(state: Array, field: int, width: int | None) -> Array:
    """Copy one field out as a plane, with the padding of its last vector if `width` is None."""
    return state[:-1, :-1, field].copy().reshape(len(state) - 1, -1)[:, :width]


@inline
def measured_gradient(state: Array, at: int, stride: int) -> tuple[Vector, Vector]:
    """R grad w for the vector whose block starts at `at`."""
    here = load(state, at + W * LANES)
    gx = right_of(here, load(state, at + BLOCK + W * LANES)) - here
    gy = load(state, at + stride + W * LANES) - here
    a, b, c = load(state, at + A * LANES), load(state, at + B * LANES), load(state, at + C * LANES)
    return a * gx + b * gy, c * gy


@inline
def flux(state: Array, at: int, px: Vector, py: Vector) -> tuple[Vector, Vector]:
    """R'p, whose divergence is the adjoint of `measured_gradient` with the sign turned."""
    a, b, c = load(state, at + A * LANES), load(state, at + B * LANES), load(state, at + C * LANES)
    return a * px, b * px + c * py


@inline
def _dual_row(state: Array, i: int, flow: Array, t: int, sigma: float, shrink: float) -> None:
    """Update p on row i, and leave div R'p in flow[0]. flow[1 + t] carries R'p down a row."""
    width = flow.shape[1]
    stride = state.shape[1] * BLOCK
    at = i * stride
    previous = splat(0)
    for j in range(0, width, LANES):
        gx, gy = measured_gradient(state, at, stride)
        px = shrink * load(state, at + PX * LANES) + sigma * gx
        py = shrink * load(state, at + PY * LANES) + sigma * gy
        length = sqrt(px * px + py * py + 1e-30)
        scale = minimum(load(state, at + WEIGHT * LANES) / length, 1)
        px *= scale
        py *= scale
        fx, fy = flux(state, at, px, py)
        store(state, at + PX * LANES, px)
        store(state, at + PY * LANES, py)
        store(flow, j, fx - left_of(previous, fx) + fy - load(flow, (1 + t) * width + j))
        store(flow, (1 + t) * width + j, fy)
        previous = fx
        at += BLOCK


@inline
def _primal_row(state: Array, i: int, flow: Array, kind: int, k: float, tau: float) -> None:
    at = i * state.shape[1] * BLOCK
    for j in range(0, flow.shape[1], LANES):
        w = load(state, at + W * LANES)
        slope, curvature = derivatives(kind, k, w, load(state, at + DATA * LANES))
        step = (load(flow, j) - slope) / (1 / tau + curvature)
        store(state, at + W * LANES, w + step)
        at += BLOCK


@kernel
def iterate(state: Array, kind: int, k: float, softness: float, steps: Array) -> None:
    """Run one iteration per row (tau, sigma) of `steps`, in place."""
    height, width = state.shape[0] - 1, (state.shape[1] - 1) * LANES
    for first in range(0, len(steps), _ITERATIONS_PER_PASS):
        depth = min(_ITERATIONS_PER_PASS, len(steps) - first)
        flow = np.zeros((1 + depth, width), np.float32)
        for front in range(height + depth - 1):
            for t in range(max(0, front - height + 1), min(depth, front + 1)):
                tau, sigma = steps[first + t, 0], steps[first + t, 1]
                shrink = 1 / (1 + sigma * softness)
                _dual_row(state, front - t, flow, t, sigma * shrink, shrink)
                _primal_row(state, front - t, flow, kind, k, tau)


@kernel
def prior_density(state: Array) -> Array:
    """p . R grad w at every pixel, padding included. At the minimum it is the prior's value."""
    height, width = state.shape[0] - 1, (state.shape[1] - 1) * LANES
    stride = state.shape[1] * BLOCK
    out = np.empty((height, width), np.float32)
    for i in range(height):
        for v in range(width // LANES):
            at = i * stride + v * BLOCK
            gx, gy = measured_gradient(state, at, stride)
            density = load(state, at + PX * LANES) * gx + load(state, at + PY * LANES) * gy
            store(out, i * width + v * LANES, density)
    return out


@kernel
def reweight(state: Array, scale: float, a: float) -> float:
    """weight <- scale phi'(|R grad w|), for phi(s) = a s / (1 + a s). Returns the sum of phi."""
    stride = state.shape[1] * BLOCK
    prior = 0.0
    for row in range(0, (state.shape[0] - 1) * stride, stride):
        row_prior = splat(0)
        for at in range(row, row + stride - BLOCK, BLOCK):
            gx, gy = measured_gradient(state, at, stride)
            inverse = 1 / (1 + a * sqrt(gx * gx + gy * gy))
            store(state, at + WEIGHT * LANES, scale * a * inverse * inverse)
            row_prior += 1 - inverse
        prior += total(row_prior)
    return prior
