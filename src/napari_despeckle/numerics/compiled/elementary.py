"""Exponentials and logarithms of vectors, as polynomials: LLVM would call libm lane by lane."""

from typing import Any

from .jit import inline
from .simd import Vector, maximum, minimum
from .vector_type import FLOATS, INTEGERS, LANES, UNARY, llvm, vector_function


def _power_of_two(builder: Any, whole: Any) -> Any:
    exponent = builder.add(builder.fptosi(whole, INTEGERS), INTEGERS([127] * LANES))
    return builder.bitcast(builder.shl(exponent, INTEGERS([23] * LANES)), FLOATS)


def _exponent(builder: Any, x: Any) -> Any:
    bits = builder.ashr(builder.bitcast(x, INTEGERS), INTEGERS([23] * LANES))
    return builder.sitofp(builder.sub(bits, INTEGERS([127] * LANES)), FLOATS)


_round = vector_function("_round", llvm("rint"), UNARY)
_exp2_whole = vector_function("_exp2_whole", _power_of_two, UNARY)
_log2_whole = vector_function("_log2_whole", _exponent, UNARY)


@inline
def exp(x: Vector) -> Vector:
    """e**x, to about 1e-6 of its value. Saturates beyond |x| = 60."""
    y = minimum(maximum(x, -60), 60) * 1.4426950408889634
    whole = _round(y)
    r = (y - whole) * 0.6931471805599453
    tail = 1 / 24 + r * (1 / 120 + r * (1 / 720))
    return (1 + r * (1 + r * (0.5 + r * (1 / 6 + r * tail)))) * _exp2_whole(whole)


@inline
def log(x: Vector) -> Vector:
    """The natural logarithm of a positive, normal x, to about 1e-7."""
    whole = _log2_whole(x * 1.4142135623730951)
    near_one = x * _exp2_whole(0 - whole)
    s = (near_one - 1) / (near_one + 1)
    q = s * s
    return whole * 0.6931471805599453 + s * (2 + q * (2 / 3 + q * (2 / 5 + q * (2 / 7))))


@inline
def exp_double(x: Vector) -> Vector:
    """e**x for float64 lanes: to 1e-14 for |x| < 4, and 1e-7 at 30, where it saturates."""
    r = minimum(maximum(x, -30), 30) * (1 / 64)
    tail = 1 / 120 + r * (1 / 720 + r * (1 / 5040 + r * (1 / 40320)))
    value = 1 + r * (1 + r * (0.5 + r * (1 / 6 + r * (1 / 24 + r * tail))))
    for _ in range(6):
        value *= value
    return value
