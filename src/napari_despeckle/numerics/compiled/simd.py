"""A numba value type of 16 float32 lanes, for kernels that are vector code by construction.

LLVM's loop vectoriser gives up on, or guards with overlap checks, a stencil that updates several
arrays in place, and it calls libm for `exp`. A `Vector` maps to one AVX-512 register, two AVX
registers or four NEON ones. It supports + - * / with another vector or a scalar.

`load` and `store` take a flat index into a C-contiguous array and check no bounds. A float64 array
gives float64 lanes, which mix with the others as in NumPy.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..._types import Array
from .vector_type import (
    BINARY,
    DOUBLE,
    FAST,
    FLOATS,
    INTEGERS,
    MACHINE_TYPES,
    SINGLE,
    UNARY,
    address_of,
    as_lanes,
    features_of,
    instruction,
    llvm,
    picked,
    shuffle,
    vector_function,
)
from .vector_type import LANES as LANES

HALF = LANES // 2
TAGS = 2048

Vector = Any


def aligned_empty(shape: tuple[int, ...], dtype: Any = np.float32) -> Array:
    """An array that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    memory = np.empty(size + LANES, dtype)
    start = -memory.ctypes.data % 64 // memory.itemsize
    return memory[start : start + size].reshape(shape)


def _zip(start: int) -> Callable[..., Any]:
    return shuffle(start + i // HALF * HALF + i % HALF // 2 + i % 2 * LANES for i in range(LANES))


def _across(combine: Callable[..., Any], steps: tuple[int, ...]) -> Callable[..., Any]:
    def emit(builder: Any, x: Any) -> Any:
        for step in steps:
            x = combine(builder, x, shuffle(i ^ step for i in range(LANES))(builder, x))
        return x

    return emit


def _pairwise(combine: Callable[..., Any]) -> Callable[..., Any]:
    even, odd = (shuffle(range(first, 2 * LANES, 2)) for first in (0, 1))
    return lambda builder, a, b: combine(builder, even(builder, a, b), odd(builder, a, b))


def _tagged(builder: Any, x: Any, tag: Any) -> Any:
    kept = builder.and_(builder.bitcast(x, INTEGERS), INTEGERS([-TAGS] * LANES))
    return builder.bitcast(builder.or_(kept, builder.fptosi(tag, INTEGERS)), FLOATS)


sqrt = vector_function("sqrt", llvm("sqrt"), UNARY)
absolute = vector_function("absolute", llvm("fabs"), UNARY)
maximum = vector_function("maximum", llvm("maxnum"), BINARY)
minimum = vector_function("minimum", llvm("minnum"), BINARY)
copysign = vector_function("copysign", llvm("copysign"), BINARY)
#: left_of(previous, current): each lane's left neighbour, given two adjacent vectors.
left_of = vector_function("left_of", shuffle(range(LANES - 1, 2 * LANES - 1)), BINARY)
#: right_of(current, following): each lane's right neighbour.
right_of = vector_function("right_of", shuffle(range(1, LANES + 1)), BINARY)
#: Within each half, the first or the last four lanes of two vectors, taken in turns.
zip_low, zip_high = (
    vector_function("zip_low", _zip(0), BINARY),
    vector_function("zip_high", _zip(4), BINARY),
)
#: The least lane in every lane, and the sum of each half in each of its lanes.
least = vector_function("least", _across(llvm("minnum"), (8, 4, 2, 1)), UNARY)
half_sums = vector_function("half_sums", _across(instruction("fadd"), (4, 2, 1)), UNARY)
#: Of each two neighbouring lanes, in two vectors side by side.
pair_sums = vector_function("pair_sums", _pairwise(instruction("fadd")), BINARY)
pair_maxima = vector_function("pair_maxima", _pairwise(llvm("maxnum")), BINARY)
#: Each lane of the first half, twice.
doubled = vector_function("doubled", shuffle(i // 2 for i in range(LANES)), UNARY)
#: tagged(x, tag): a positive x, with a whole number under TAGS in place of its last bits.
tagged = vector_function("tagged", _tagged, BINARY)


@intrinsic
def where_less(_: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(args, signature.args, strict=True)
        left, right, *choices = (as_lanes(context, builder, *pair, SINGLE) for pair in pairs)
        return builder.select(builder.fcmp_ordered("<", left, right), *choices)

    return SINGLE(a, b, yes, no), generate


@intrinsic
def lane(_: Any, vector: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_element(args[0], args[1])

    return types.float32(SINGLE, types.intp), generate


@intrinsic
def splat(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return as_lanes(context, builder, args[0], value, SINGLE)

    return SINGLE(value), generate


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum of the lanes, in float64."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide = as_lanes(context, builder, args[0], value, DOUBLE)
        lanes = [builder.extract_element(wide, ir.IntType(32)(i)) for i in range(LANES)]
        return functools.reduce(lambda a, b: builder.fadd(a, b, flags=FAST), lanes)

    return types.float64(value), generate


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    return address_of(context, builder, kind, args[0], args[1], MACHINE_TYPES[_vector_in(kind)])


def _vector_in(array: Any) -> Any:
    is_flat = isinstance(array, types.Array) and array.layout == "C"
    return next((v for v in MACHINE_TYPES if is_flat and v.dtype == array.dtype), None)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4)

    return (_vector_in(array)(array, types.intp), generate) if _vector_in(array) else None


@intrinsic
def load_one(_: Any, array: Any, index: Any) -> Any:
    """One value. Plain indexing would first ask whether the index is negative."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        return builder.load(builder.gep(data, [args[1]]))

    return (array.dtype(array, types.intp), generate) if _vector_in(array) else None


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Asks for a vector in the second-level cache, without waiting. Any index is harmless."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, args), cgutils.voidptr_t)
        for_reading, second_level, of_data = (cgutils.int32_t(value) for value in (0, 2, 1))
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, for_reading, second_level, of_data])
        return context.get_dummy_value()

    return (types.none(array, types.intp), generate) if _vector_in(array) else None


@intrinsic
def has_many_registers(_: Any) -> Any:
    """Whether the registers hold 32 vectors, as with AVX-512, and not eight."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.get_constant(types.boolean, "+avx512f" in features_of(context))

    return types.boolean(), generate


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=4)
        return context.get_dummy_value()

    return (types.none(array, types.intp, value), generate) if value == _vector_in(array) else None


def _half_addresses(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    kind, half = signature.args[0], ir.VectorType(ir.FloatType(), HALF)
    return [address_of(context, builder, kind, args[0], index, half) for index in args[1:3]]


@intrinsic
def load_halves(_: Any, array: Any, first: Any, second: Any) -> Any:
    """Eight float32 values from each of two places."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        places = _half_addresses(context, builder, signature, args)
        return shuffle(range(LANES))(builder, *(builder.load(at, align=4) for at in places))

    return (
        (SINGLE(array, types.intp, types.intp), generate) if _vector_in(array) == SINGLE else None
    )


@intrinsic
def add_halves(_: Any, array: Any, first: Any, second: Any, value: Any) -> Any:
    """Add each half of a vector to the array at its own place. The two may overlap."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        for i, at in enumerate(_half_addresses(context, builder, signature, args)):
            half = picked(builder, args[3], args[3], range(i * HALF, (i + 1) * HALF))
            builder.store(builder.fadd(builder.load(at, align=4), half), at, align=4)
        return context.get_dummy_value()

    is_apt = _vector_in(array) == value == SINGLE
    return (types.none(array, types.intp, types.intp, value), generate) if is_apt else None


@intrinsic
def load_within(_: Any, array: Any, index: Any) -> Any:
    """As `load`, for float32, with zeros for what lies beyond the array's end."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        size = context.make_array(signature.args[0])(context, builder, args[0]).nitems
        left, source = builder.sub(size, args[1]), _address(context, builder, signature, args)
        spare, before = cgutils.alloca_once(builder, FLOATS), builder.block
        with builder.if_then(builder.icmp_signed("<", left, left.type(LANES)), likely=False):
            builder.store(FLOATS(None), spare)
            count = builder.select(builder.icmp_signed("<", left, left.type(0)), left.type(0), left)
            cgutils.raw_memcpy(builder, spare, source, count, 4)
            copying = builder.block
        address = builder.phi(source.type)
        address.add_incoming(source, before)
        address.add_incoming(spare, copying)
        return builder.load(address, align=4)

    return (SINGLE(array, types.intp), generate) if _vector_in(array) == SINGLE else None
