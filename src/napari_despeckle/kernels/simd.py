"""A numba value type of 16 float32 lanes, for kernels that are vector code by construction.

LLVM's loop vectoriser gives up on, or guards with overlap checks, a stencil that updates several
arrays in place, and it calls libm for `exp`. A `Vector` maps to one AVX-512 register, two AVX
registers or four NEON ones. It supports + - * / with another vector or a scalar.

`load` and `store` take a flat index into a C-contiguous array and check no bounds. A float64 array
gives float64 lanes, which mix with the others as in NumPy; `exp` and `log` are for float32 only.
"""

import functools
import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .._types import Array
from .jit import inline

LANES, HALF = 16, 8
TAGS = 2048
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
_FAST = ("fast",)

Vector = Any


class _VectorType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"DespeckleVector{dtype.bitwidth}")


_single, _double = _VectorType(types.float32), _VectorType(types.float64)
_MACHINE_TYPES = {_single: _FLOATS, _double: _DOUBLES}


def _widest(*kinds: Any) -> Any:
    return next((vector for vector in (_double, _single) if vector in kinds), None)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _MACHINE_TYPES[numba_type])


def aligned_empty(shape: tuple[int, ...], dtype: Any = np.float32) -> Array:
    """An array that starts on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape))
    memory = np.empty(size + LANES, dtype)
    start = -memory.ctypes.data % 64 // memory.itemsize
    return memory[start : start + size].reshape(shape)


def _lanes(context: Any, builder: Any, value: Any, kind: Any, wanted: Any) -> Any:
    """A vector of the `wanted` type, from one that is no wider or from a scalar."""
    if isinstance(kind, _VectorType):
        return value if kind == wanted else builder.fpext(value, _DOUBLES)
    scalar = context.cast(builder, value, kind, wanted.dtype)
    one = builder.insert_element(_MACHINE_TYPES[wanted](ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(one, one, _INTEGERS([0] * LANES))


def _lanewise(emit: Callable[..., Any], *kinds: Any) -> Callable[..., Any]:
    """Register `emit(builder, *vectors)` as the meaning of a function on vectors and scalars."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(
            builder, *(_lanes(context, builder, *pair, signature.return_type) for pair in pairs)
        )

    def register(function: Any) -> Any:
        def unary(a: Any) -> Any:
            return _widest(a)

        def binary(a: Any, b: Any) -> Any:
            return _widest(a, b)

        type_callable(function)(lambda _: unary if len(kinds[0]) == 1 else binary)
        for arguments in kinds:
            lower_builtin(function, *arguments)(generate)
        return function

    return register


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        vector = values[0].type
        kind = ir.FunctionType(vector, [vector] * len(values))
        suffix = f"v{LANES}{vector.element.intrinsic_name}"
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}")
        return builder.call(function, values, fastmath=_FAST)

    return emit


def _instruction(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=_FAST)


_ONE = [(_VectorType,)]
_TWO = [(_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)]
for _name, _operators in {
    "fadd": (operator.add, operator.iadd),
    "fsub": (operator.sub, operator.isub),
    "fmul": (operator.mul, operator.imul),
    "fdiv": (operator.truediv, operator.itruediv),
}.items():
    for _operator in _operators:
        _lanewise(_instruction(_name), *_TWO)(_operator)


def _function(name: str, emit: Callable[..., Any], kinds: Any) -> Any:
    def compiled_only(*_: Any) -> Any:
        raise TypeError(f"{name} exists only inside a kernel")

    compiled_only.__name__ = compiled_only.__qualname__ = name
    return _lanewise(emit, *kinds)(compiled_only)


def _power_of_two(builder: Any, whole: Any) -> Any:
    exponent = builder.add(builder.fptosi(whole, _INTEGERS), _INTEGERS([127] * LANES))
    return builder.bitcast(builder.shl(exponent, _INTEGERS([23] * LANES)), _FLOATS)


def _exponent(builder: Any, x: Any) -> Any:
    bits = builder.ashr(builder.bitcast(x, _INTEGERS), _INTEGERS([23] * LANES))
    return builder.sitofp(builder.sub(bits, _INTEGERS([127] * LANES)), _FLOATS)


def _shuffle(order: Iterable[int]) -> Callable[..., Any]:
    """Picks from the lanes of one vector, or of two side by side."""
    lanes = _INTEGERS(list(order))
    return lambda builder, a, b=None: builder.shuffle_vector(a, a if b is None else b, lanes)


def _zip(start: int) -> Callable[..., Any]:
    return _shuffle(start + i // HALF * HALF + i % HALF // 2 + i % 2 * LANES for i in range(LANES))


def _across(combine: Callable[..., Any], steps: tuple[int, ...]) -> Callable[..., Any]:
    def emit(builder: Any, x: Any) -> Any:
        for step in steps:
            x = combine(builder, x, _shuffle(i ^ step for i in range(LANES))(builder, x))
        return x

    return emit


def _pairwise(combine: Callable[..., Any]) -> Callable[..., Any]:
    even, odd = (_shuffle(range(first, 2 * LANES, 2)) for first in (0, 1))
    return lambda builder, a, b: combine(builder, even(builder, a, b), odd(builder, a, b))


def _tagged(builder: Any, x: Any, tag: Any) -> Any:
    kept = builder.and_(builder.bitcast(x, _INTEGERS), _INTEGERS([-TAGS] * LANES))
    return builder.bitcast(builder.or_(kept, builder.fptosi(tag, _INTEGERS)), _FLOATS)


sqrt = _function("sqrt", _llvm("sqrt"), _ONE)
absolute = _function("absolute", _llvm("fabs"), _ONE)
maximum = _function("maximum", _llvm("maxnum"), _TWO)
minimum = _function("minimum", _llvm("minnum"), _TWO)
copysign = _function("copysign", _llvm("copysign"), _TWO)
_round = _function("_round", _llvm("rint"), _ONE)
_exp2_whole = _function("_exp2_whole", _power_of_two, _ONE)
_log2_whole = _function("_log2_whole", _exponent, _ONE)
#: left_of(previous, current): each lane's left neighbour, given two adjacent vectors.
left_of = _function("left_of", _shuffle(range(LANES - 1, 2 * LANES - 1)), _TWO)
#: right_of(current, following): each lane's right neighbour.
right_of = _function("right_of", _shuffle(range(1, LANES + 1)), _TWO)
#: Within each half, the first or the last four lanes of two vectors, taken in turns.
zip_low, zip_high = _function("zip_low", _zip(0), _TWO), _function("zip_high", _zip(4), _TWO)
#: The least lane in every lane, and the sum of each half in each of its lanes.
least = _function("least", _across(_llvm("minnum"), (8, 4, 2, 1)), _ONE)
half_sums = _function("half_sums", _across(_instruction("fadd"), (4, 2, 1)), _ONE)
#: Of each two neighbouring lanes, in two vectors side by side.
pair_sums = _function("pair_sums", _pairwise(_instruction("fadd")), _TWO)
pair_maxima = _function("pair_maxima", _pairwise(_llvm("maxnum")), _TWO)
#: Each lane of the first half, twice.
doubled = _function("doubled", _shuffle(i // 2 for i in range(LANES)), _ONE)
#: tagged(x, tag): a positive x, with a whole number under TAGS in place of its last bits.
tagged = _function("tagged", _tagged, _TWO)


@intrinsic
def where_less(_: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(args, signature.args, strict=True)
        left, right, *choices = (_lanes(context, builder, *pair, _single) for pair in pairs)
        return builder.select(builder.fcmp_ordered("<", left, right), *choices)

    return _single(a, b, yes, no), generate


@intrinsic
def lane(_: Any, vector: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_element(args[0], args[1])

    return types.float32(_single, types.intp), generate


@intrinsic
def splat(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _lanes(context, builder, args[0], value, _single)

    return _single(value), generate


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum of the lanes, in float64."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide = _lanes(context, builder, args[0], value, _double)
        lanes = [builder.extract_element(wide, ir.IntType(32)(i)) for i in range(LANES)]
        return functools.reduce(lambda a, b: builder.fadd(a, b, flags=_FAST), lanes)

    return types.float64(value), generate


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    vector = _MACHINE_TYPES[_vector_in(signature.args[0])]
    return builder.bitcast(builder.gep(data, [args[1]]), vector.as_pointer())


def _vector_in(array: Any) -> Any:
    is_flat = isinstance(array, types.Array) and array.layout == "C"
    return next((v for v in _MACHINE_TYPES if is_flat and v.dtype == array.dtype), None)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4)

    return (_vector_in(array)(array, types.intp), generate) if _vector_in(array) else None


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=4)
        return context.get_dummy_value()

    return (types.none(array, types.intp, value), generate) if value == _vector_in(array) else None


def _half_addresses(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    half = ir.VectorType(ir.FloatType(), HALF).as_pointer()
    return [builder.bitcast(builder.gep(data, [index]), half) for index in args[1:3]]


@intrinsic
def load_halves(_: Any, array: Any, first: Any, second: Any) -> Any:
    """Eight float32 values from each of two places."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        places = _half_addresses(context, builder, signature, args)
        return _shuffle(range(LANES))(builder, *(builder.load(at, align=4) for at in places))

    return (
        (_single(array, types.intp, types.intp), generate) if _vector_in(array) == _single else None
    )


@intrinsic
def add_halves(_: Any, array: Any, first: Any, second: Any, value: Any) -> Any:
    """Add each half of a vector to the array at its own place. The two may overlap."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        for i, at in enumerate(_half_addresses(context, builder, signature, args)):
            lanes = ir.VectorType(ir.IntType(32), HALF)(list(range(i * HALF, (i + 1) * HALF)))
            half = builder.shuffle_vector(args[3], args[3], lanes)
            builder.store(builder.fadd(builder.load(at, align=4), half), at, align=4)
        return context.get_dummy_value()

    is_apt = _vector_in(array) == value == _single
    return (types.none(array, types.intp, types.intp, value), generate) if is_apt else None


@intrinsic
def load_within(_: Any, array: Any, index: Any) -> Any:
    """As `load`, for float32, with zeros for what lies beyond the array's end."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        size = context.make_array(signature.args[0])(context, builder, args[0]).nitems
        left, source = builder.sub(size, args[1]), _address(context, builder, signature, args)
        spare, before = cgutils.alloca_once(builder, _FLOATS), builder.block
        with builder.if_then(builder.icmp_signed("<", left, left.type(LANES)), likely=False):
            builder.store(_FLOATS(None), spare)
            count = builder.select(builder.icmp_signed("<", left, left.type(0)), left.type(0), left)
            cgutils.raw_memcpy(builder, spare, source, count, 4)
            copying = builder.block
        address = builder.phi(source.type)
        address.add_incoming(source, before)
        address.add_incoming(spare, copying)
        return builder.load(address, align=4)

    return (_single(array, types.intp), generate) if _vector_in(array) == _single else None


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
