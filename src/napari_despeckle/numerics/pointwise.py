"""Logarithms and exponentials of float32 arrays, with their scaling, in one pass over memory."""

import numpy as np

from .._types import Array
from .compiled.elementary import exp, log
from .compiled.jit import kernel
from .compiled.simd import LANES, load_within, maximum, minimum, sqrt, store

LEAST, MOST = 1e-12, 1e12
_LOG, _EXP, _BOUND, _ROOT = range(4)


def flat(values: Array) -> Array:
    """As one writable row of float32. A kernel would be compiled anew for a read-only one."""
    row = values.astype(np.float32, copy=False).ravel()
    return row if row.flags.writeable else row.copy()


def scaled_log(values: Array, inner: float, factor: float) -> Array:
    """factor * log(inner * values), with the argument held between LEAST and MOST."""
    return _mapped(_LOG, values, inner, factor)


def scaled_exp(values: Array, inner: float, factor: float) -> Array:
    """factor * exp(inner * values)."""
    return _mapped(_EXP, values, inner, factor)


def bounded_power(values: Array, inner: float, is_root: bool) -> Array:
    """inner * values, held between LEAST and MOST, or the square root of that."""
    return _mapped(_ROOT if is_root else _BOUND, values, inner, 1.0)


def _mapped(function: int, values: Array, inner: float, factor: float) -> Array:
    out = np.empty(values.size + LANES, np.float32)
    _map(function, flat(values), float(inner), float(factor), out)
    return out[: values.size].reshape(values.shape)


@kernel
def _map(function: int, values: Array, inner: float, factor: float, out: Array) -> None:
    for i in range(0, values.size, LANES):
        x = inner * load_within(values, i)
        held = minimum(maximum(x, LEAST), MOST)
        if function == _LOG:
            held = log(held)
        elif function == _EXP:
            held = exp(x)
        elif function == _ROOT:
            held = sqrt(held)
        store(out, i, factor * held)
