"""Moving values between the lanes of `simd` vectors, for kernels that work on blocks and cells."""

from collections.abc import Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .vector_type import BINARY, INTEGERS, LANES, SINGLE, vector_function

_HALF = LANES // 2


def picking(name: str, order: Iterable[int]) -> Any:
    """A function for kernels, which picks these lanes from two vectors side by side."""
    lanes = INTEGERS(list(order))
    return vector_function(name, lambda builder, a, b: builder.shuffle_vector(a, b, lanes), BINARY)


def halves_from(first: int) -> Any:
    """A function for kernels: eight lanes of each of two vectors, from this one on."""
    order = (side + first + k for side in (0, LANES) for k in range(_HALF))
    return picking(f"halves_from_{first}", order)


def _storing_parts(name: str, count: int) -> Any:
    size = LANES // count

    def typed(_: Any, array: Any, first: Any, stride: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            place = builder.gep(
                context.make_array(array)(context, builder, args[0]).data, [args[1]]
            )
            for start in range(0, LANES, size):
                lanes = ir.VectorType(ir.IntType(32), size)(list(range(start, start + size)))
                part = builder.shuffle_vector(args[3], args[3], lanes)
                builder.store(part, builder.bitcast(place, part.type.as_pointer()), align=4)
                place = builder.gep(place, [args[2]])
            return context.get_dummy_value()

        is_apt = array.dtype == types.float32 and array.layout == "C"
        return (types.none(array, types.intp, types.intp, SINGLE), generate) if is_apt else None

    typed.__name__ = name
    return intrinsic(typed)


#: (array, first, stride, vector): each part goes `stride` values further into a float32 array.
store_halves = _storing_parts("store_halves", 2)
store_quarters = _storing_parts("store_quarters", 4)
