"""The compiler settings of every kernel."""

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# `fastmath` assumes finite values, so holes travel as masks, never as NaN. The NumPy error model
# drops the check on each division, which would keep loops from vectorising. `parallel` stays off:
# its fallback threading layer aborts the process when two threads enter it at once.
_PUBLIC: dict[str, Any] = {"nogil": True, "fastmath": True, "error_model": "numpy"}
# These only save time, and numba does not promise to keep them.
_KERNEL = {"no_cfunc_wrapper": True, "_nrt": True}
_HELPER = {**_KERNEL, "no_cpython_wrapper": True}
_INLINE = {**_HELPER, "forceinline": True, "_nrt": False}


def _jit(function: Function, private: dict[str, bool], **options: Any) -> Any:
    """With those of the `private` options that this numba has."""
    target = getattr(sys.modules.get("numba.core.cpu"), "CPUTargetOptions", None)
    known = {name: value for name, value in private.items() if hasattr(target, name)}
    return numba.njit(**_PUBLIC, **known, **options)(function)


def _load_quickly(compiled: Any) -> None:
    """Before it loads from its cache, numba readies its compiler, which takes most of a second.

    Our kernels need only its memory runtime. A miss leads to the compiler, which readies itself.
    """
    from numba.core.runtime import rtsys

    cache = compiled._cache
    usual, quick = cache.load_overload, cache._load_overload

    def load(*arguments: Any, **options: Any) -> Any:
        try:
            rtsys.initialize(arguments[1])
            return quick(*arguments, **options)
        except Exception:  # another numba, or a cache that cannot be read
            return usual(*arguments, **options)

    cache.load_overload = load


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and keep the result on disk if any place is writable."""
    try:
        compiled = _jit(function, _KERNEL, cache=True)
    except RuntimeError:
        return cast(Function, _jit(function, _KERNEL))
    with suppress(ImportError, AttributeError):
        _load_quickly(compiled)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. Entry points for Python take long to build."""
    return cast(Function, _jit(function, _HELPER))


def inline(function: Function) -> Function:
    """A `helper` that is compiled into its callers, and allocates nothing.

    Without numba's memory runtime, it does not count references to its arrays inside hot loops.
    """
    return cast(Function, _jit(function, _INLINE))
