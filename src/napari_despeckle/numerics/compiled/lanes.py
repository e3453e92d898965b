"""Moving values between the lanes of `simd` vectors, for kernels that work on blocks and cells."""

from collections.abc import Iterable
from typing import Any

from numba import types
from numba.extending import intrinsic

from .simd import HALF
from .vector_type import BINARY, LANES, SINGLE, address_of, picked, shuffle, vector_function


def picking(name: str, order: Iterable[int]) -> Any:
    """A function for kernels, which picks these lanes from two vectors side by side."""
    return vector_function(name, shuffle(order), BINARY)


def halves_from(first: int) -> Any:
    """A function for kernels: eight lanes of each of two vectors, from this one on."""
    order = (side + first + k for side in (0, LANES) for k in range(HALF))
    return picking(f"halves_from_{first}", order)


def _storing_parts(name: str, count: int) -> Any:
    size = LANES // count

    def typed(_: Any, array: Any, first: Any, stride: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            at = args[1]
            for start in range(0, LANES, size):
                part = picked(builder, args[3], args[3], range(start, start + size))
                place = address_of(context, builder, array, args[0], at, part.type)
                builder.store(part, place, align=4)
                at = builder.add(at, args[2])
            return context.get_dummy_value()

        is_apt = array.dtype == types.float32 and array.layout == "C"
        return (types.none(array, types.intp, types.intp, SINGLE), generate) if is_apt else None

    typed.__name__ = name
    return intrinsic(typed)


#: (array, first, stride, vector): each part goes `stride` values further into a float32 array.
store_halves = _storing_parts("store_halves", 2)
store_quarters = _storing_parts("store_quarters", 4)
