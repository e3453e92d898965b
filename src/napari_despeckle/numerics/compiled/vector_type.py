"""Teaches numba the vector type of `simd`, and its arithmetic."""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 16
FLOATS = ir.VectorType(ir.FloatType(), LANES)
_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
INTEGERS = ir.VectorType(ir.IntType(32), LANES)
FAST = ("fast",)


class _VectorType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"DespeckleVector{dtype.bitwidth}")


SINGLE, DOUBLE = _VectorType(types.float32), _VectorType(types.float64)
MACHINE_TYPES = {SINGLE: FLOATS, DOUBLE: _DOUBLES}


def _widest(*kinds: Any) -> Any:
    return next((vector for vector in (DOUBLE, SINGLE) if vector in kinds), None)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, MACHINE_TYPES[numba_type])


def as_lanes(context: Any, builder: Any, value: Any, kind: Any, wanted: Any) -> Any:
    """A vector of the `wanted` type, from one that is no wider or from a scalar."""
    if isinstance(kind, _VectorType):
        return value if kind == wanted else builder.fpext(value, _DOUBLES)
    scalar = context.cast(builder, value, kind, wanted.dtype)
    one = builder.insert_element(MACHINE_TYPES[wanted](ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(one, one, INTEGERS([0] * LANES))


def address_of(context: Any, builder: Any, kind: Any, array: Any, index: Any, pointee: Any) -> Any:
    """A pointer to a `pointee`, at a flat index into an array of this numba type."""
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


def picked(builder: Any, first: Any, second: Any, lanes: Iterable[int]) -> Any:
    """These lanes of two vectors side by side."""
    order = list(lanes)
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(order))(order))


def shuffle(lanes: Iterable[int]) -> Callable[..., Any]:
    """Picks from the lanes of one vector, or of two side by side."""
    order = list(lanes)
    return lambda builder, a, b=None: picked(builder, a, a if b is None else b, order)


def features_of(context: Any) -> list[str]:
    """Those of the processor that is compiled for, such as "+avx2"."""
    return str(context.codegen().magic_tuple()[2]).split(",")


def _lanewise(emit: Callable[..., Any], *kinds: Any) -> Callable[..., Any]:
    """Register `emit(builder, *vectors)` as the meaning of a function on vectors and scalars."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(
            builder, *(as_lanes(context, builder, *pair, signature.return_type) for pair in pairs)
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


def llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        vector = values[0].type
        kind = ir.FunctionType(vector, [vector] * len(values))
        suffix = f"v{LANES}{vector.element.intrinsic_name}"
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}")
        return builder.call(function, values, fastmath=FAST)

    return emit


def instruction(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=FAST)


UNARY = [(_VectorType,)]
BINARY = [(_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)]
for _name, _operators in {
    "fadd": (operator.add, operator.iadd),
    "fsub": (operator.sub, operator.isub),
    "fmul": (operator.mul, operator.imul),
    "fdiv": (operator.truediv, operator.itruediv),
}.items():
    for _operator in _operators:
        _lanewise(instruction(_name), *BINARY)(_operator)


def vector_function(name: str, emit: Callable[..., Any], kinds: Any) -> Any:
    def compiled_only(*_: Any) -> Any:
        raise TypeError(f"{name} exists only inside a kernel")

    compiled_only.__name__ = compiled_only.__qualname__ = name
    return _lanewise(emit, *kinds)(compiled_only)
