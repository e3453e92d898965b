"""Fused primal-dual iterations for ``sum D(w) + sum weight |R grad w|``.

D is a data term of `data_terms`; R and the weight are a metric of `metric`. Huber's parameter
rounds the norm's corner to the parabola |R grad w|^2 / (2 huber). One iteration is

    p <- project((p + sigma R grad w) / (1 + sigma huber), |p| <= weight)
    w <- w + tau (div R'p - D'(w)) / (1 + tau D''(w))

Row i of an iteration needs only rows up to i + 1 of the one before. Several iterations therefore
move down the image together, one row apart, and each row is fetched from memory once for all.

The state is one array (rows + 1, vectors + 1, 8 fields, LANES), so that a sweep reads a single
stream. Its padding holds zeros, and the metric must cut every link into it.
"""

import math
import threading

import numpy as np

from ..._types import Array
from ..compiled.jit import inline, kernel
from ..compiled.simd import (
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
from .data_term_kinds import GAMMA, GAUSSIAN
from .data_terms import derivatives

W, PX, PY, DATA, A, B, C, WEIGHT = range(8)
BLOCK = 8 * LANES
_ITERATIONS_PER_PASS = 24
_kept, _LARGEST_KEPT = threading.local(), 2**23


def empty_state(height: int, width: int, is_scratch: bool = False) -> Array:
    """A state of which only the padding is set. A scratch state lasts until this thread's next.

    That spares each tile the system's clearing of fresh pages, a twentieth of all its time.
    """
    shape = (height + 1, -(-width // LANES) + 1, 8, LANES)
    size = math.prod(shape)
    if not is_scratch or size > _LARGEST_KEPT:
        state = aligned_empty(shape)
    else:
        if len(getattr(_kept, "memory", ())) < size:
            _kept.memory = aligned_empty((size,))
        state = _kept.memory[:size].reshape(shape)
    state[-1] = state[:, -1] = 0
    return state


def new_state(start: Array, data: Array, metric: Array) -> Array:
    """Pack planes into a state whose dual variable is zero."""
    state = empty_state(*start.shape)
    state[:, :, PX : PY + 1] = 0
    for field, plane in zip((W, DATA, A, B, C, WEIGHT), (start, data, *metric), strict=True):
        padded = np.pad(plane, ((0, 0), (0, -plane.shape[1] % LANES)))
        state[:-1, :-1, field] = padded.reshape(len(plane), -1, LANES)
    return state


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
def _row(
    state: Array,
    i: int,
    flow: Array,
    t: int,
    kind: int,
    k: float,
    sigma: float,
    shrink: float,
    rate: float,
) -> None:
    """Update p and w on row i. flow[t] carries R'p down a row, and `rate` is 1 / tau."""
    width = flow.shape[1]
    stride = state.shape[1] * BLOCK
    at = i * stride
    previous = splat(0)
    for j in range(t * width, (t + 1) * width, LANES):
        w = load(state, at + W * LANES)
        slope, curvature = derivatives(kind, k, w, load(state, at + DATA * LANES))
        gx, gy = measured_gradient(state, at, stride)
        px = shrink * load(state, at + PX * LANES) + sigma * gx
        py = shrink * load(state, at + PY * LANES) + sigma * gy
        scale = minimum(load(state, at + WEIGHT * LANES) / sqrt(px * px + py * py + 1e-30), 1)
        px *= scale
        py *= scale
        fx, fy = flux(state, at, px, py)
        pull = fx - left_of(previous, fx) + fy - load(flow, j) - slope
        store(state, at + W * LANES, w + pull / (rate + curvature))
        store(state, at + PX * LANES, px)
        store(state, at + PY * LANES, py)
        store(flow, j, fy)
        previous = fx
        at += BLOCK


def iterate(state: Array, kind: int, k: float, huber: float, steps: Array) -> None:
    """Run one iteration per row (tau, sigma) of `steps`, in place."""
    shrink = 1 / (1 + steps[:, 1] * huber)
    numbers = np.stack([steps[:, 1] * shrink, shrink, 1 / steps[:, 0]], axis=1, dtype=np.float32)
    depth = math.ceil(len(steps) / math.ceil(len(steps) / _ITERATIONS_PER_PASS))
    for first in range(0, len(steps), depth):
        some = numbers[first : first + depth]
        flow = aligned_empty((len(some), (state.shape[1] - 1) * LANES))
        flow.fill(0)
        _sweep(state, kind, float(k), some, flow)


@kernel
def _sweep(state: Array, kind: int, k: float, numbers: Array, flow: Array) -> None:
    height, depth = len(state) - 1, len(numbers)
    for front in range(height + depth - 1):
        for t in range(max(0, front - height + 1), min(depth, front + 1)):
            i, sigma, shrink, rate = front - t, numbers[t, 0], numbers[t, 1], numbers[t, 2]
            # A constant kind gives each of the common ones a loop without branches. Adding 0 keeps
            # numba from compiling `_row` anew for each literal.
            if kind == GAUSSIAN:
                _row(state, i, flow, t, GAUSSIAN + 0, k, sigma, shrink, rate)
            elif kind == GAMMA:
                _row(state, i, flow, t, GAMMA + 0, k, sigma, shrink, rate)
            else:
                _row(state, i, flow, t, kind, k, sigma, shrink, rate)


def unpack(state: Array, width: int) -> tuple[Array, Array]:
    """w, and p . R grad w. At the minimum, the latter is the prior's value at each pixel."""
    # A row's last vector runs over into the next row, which is written afterwards.
    size = (len(state) - 1) * width
    w, density = np.empty((2, size + LANES), np.float32)
    _unpack(state, width, w, density)
    return w[:size].reshape(-1, width), density[:size].reshape(-1, width)


@kernel
def _unpack(state: Array, width: int, w: Array, density: Array) -> None:
    stride = state.shape[1] * BLOCK
    for i in range(len(state) - 1):
        for j in range(0, width, LANES):
            at = i * stride + j // LANES * BLOCK
            gx, gy = measured_gradient(state, at, stride)
            px, py = load(state, at + PX * LANES), load(state, at + PY * LANES)
            store(w, i * width + j, load(state, at + W * LANES))
            store(density, i * width + j, px * gx + py * gy)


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
