"""Sums of products of int16 values, which some processors form at twice the rate of float32.

One instruction multiplies a pair of values by a pair of weights in each lane, and adds both
products to an int32. A pair and a sum each take the place of one float32, in arrays and in vectors.
So a kernel is written once, and its weights decide what it does: pairs of them come as int32.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .vector_type import (
    FAST,
    FLOATS,
    INTEGERS,
    LANES,
    SINGLE,
    address_of,
    as_lanes,
    features_of,
    picked,
)

_SHORTS = ir.VectorType(ir.IntType(16), LANES)
#: Adding it to a float32 leaves the nearest whole number in the last bits.
_ROUNDING = 1.5 * 2**23


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _add_pairs(context: Any, builder: Any, sums: Any, values: Any, weights: Any) -> Any:
    if "+avx512vnni" in features_of(context):
        return _call(builder, "llvm.x86.avx512.vpdpwssd.512", INTEGERS, sums, values, weights)
    if "+avx2" not in features_of(context):
        raise TypeError("This processor does not multiply pairs.")
    halves, half = [], ir.VectorType(ir.IntType(32), LANES // 2)
    for lanes in range(LANES // 2), range(LANES // 2, LANES):
        factors = (picked(builder, one, one, lanes) for one in (values, weights))
        shorts = (builder.bitcast(one, _SHORTS) for one in factors)
        halves.append(_call(builder, "llvm.x86.avx2.pmadd.wd", half, *shorts))
    return builder.add(sums, picked(builder, halves[0], halves[1], range(LANES)))


@intrinsic
def pairs_are_faster(_: Any) -> Any:
    """On this processor. With AVX-512 but not its VNNI, they would only match float32."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        has = features_of(context)
        answer = "+avx512vnni" in has or ("+avx2" in has and "+avx512f" not in has)
        return context.get_constant(types.boolean, answer)

    return types.boolean(), generate


@intrinsic
def holds_pairs(_: Any, weights: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.get_constant(types.boolean, weights.dtype == types.int32)

    return types.boolean(weights), generate


@intrinsic
def add_product(_: Any, sums: Any, values: Any, at: Any, weights: Any, start: Any) -> Any:
    """The sums, plus the value or pair `at` its place times the vector of weights at `start`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        one = builder.load(address_of(context, builder, values, args[1], args[2], ir.FloatType()))
        vector = builder.load(
            address_of(context, builder, weights, args[3], args[4], FLOATS), align=4
        )
        repeated = as_lanes(context, builder, one, types.float32, SINGLE)
        if weights.dtype == types.float32:
            return builder.fadd(args[0], builder.fmul(repeated, vector, flags=FAST), flags=FAST)
        whole = (builder.bitcast(one, INTEGERS) for one in (args[0], repeated, vector))
        return builder.bitcast(_add_pairs(context, builder, *whole), FLOATS)

    return SINGLE(SINGLE, values, types.intp, weights, types.intp), generate


@intrinsic
def from_whole(_: Any, sums: Any) -> Any:
    """Sums of products of pairs, as float32."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.sitofp(builder.bitcast(args[0], INTEGERS), FLOATS)

    return SINGLE(SINGLE), generate


@intrinsic
def store_pairs(_: Any, array: Any, at: Any, value: Any) -> Any:
    """Rounds a vector to int16, whose range it must not exceed, and stores it in half the room."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rounded = builder.fadd(args[2], FLOATS([_ROUNDING] * LANES), flags=("contract",))
        shorts = builder.trunc(builder.bitcast(rounded, INTEGERS), _SHORTS)
        builder.store(
            shorts, address_of(context, builder, array, args[0], args[1], _SHORTS), align=4
        )
        return context.get_dummy_value()

    return types.none(array, types.intp, SINGLE), generate
