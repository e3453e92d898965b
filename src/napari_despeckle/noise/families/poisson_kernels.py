"""The pointwise maps of the Poisson likelihood, each in one pass over float32 arrays.

Counts n have the stabilised variable w = 2 sqrt(n), which goes on as its tangent under n = k².
"""

import numpy as np

from ..._types import Array
from ...numerics.compiled.elementary import log
from ...numerics.compiled.jit import kernel
from ...numerics.compiled.simd import LANES, load_within, maximum, sqrt, store, where_less
from ...numerics.pointwise import flat

_STABILISED, _COUNTS, _SLOPE, _RESIDUAL, _STEPPED, _LOG_DEVIATION = range(6)


def stabilised(counts: Array, k: float) -> Array:
    """w."""
    return _mapped(_STABILISED, counts, counts, k)


def counts_of(w: Array, k: float) -> Array:
    """n."""
    return _mapped(_COUNTS, w, w, k)


def deviation_slope(w: Array, k: float) -> Array:
    """1 / w, and 0 along the tangent."""
    return _mapped(_SLOPE, w, w, k)


def residual(counts: Array, w: Array, k: float) -> Array:
    """(counts - n) / max(sqrt(n), k)."""
    assert counts.shape == w.shape
    return _mapped(_RESIDUAL, counts, w, k)


def stepped(w: Array, step: Array, k: float) -> Array:
    """The w of n + step max(sqrt(n), k)."""
    assert step.shape == w.shape
    return _mapped(_STEPPED, step, w, k)


def log_deviation(w: Array, k: float) -> Array:
    """log max(sqrt(n), k)."""
    return _mapped(_LOG_DEVIATION, w, w, k)


def _mapped(function: int, counts: Array, w: Array, k: float) -> Array:
    """A function ignores the array that it has no use for."""
    out = np.empty(w.size + LANES, np.float32)
    _map(function, flat(counts), flat(w), float(k), out)
    return out[: w.size].reshape(w.shape)


@kernel
def _map(function: int, all_counts: Array, all_w: Array, k: float, out: Array) -> None:
    for i in range(0, all_w.size, LANES):
        counts, w = load_within(all_counts, i), load_within(all_w, i)
        root = maximum(0.5 * w, k)
        if function == _STEPPED:
            counts = root * (w - root + counts)
        if function in (_STABILISED, _STEPPED):
            root = sqrt(maximum(counts, k * k))
            result = root + counts / root
        elif function == _COUNTS:
            result = root * (w - root)
        elif function == _SLOPE:
            result = where_less(k, 0.5 * w, 0.5 / root, 0)
        elif function == _LOG_DEVIATION:
            result = log(root)
        else:
            result = counts / root - (w - root)
        store(out, i, result)
