"""The compiler settings of every kernel."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from .cache import harden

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
    return numba.njit(**(_PUBLIC | known | options))(function)


def kernel(function: Function, **options: Any) -> Function:
    """Compile `function` on first use, and keep the result on disk if any place is writable."""
    try:
        compiled = _jit(function, _KERNEL, cache=True, **options)
    except RuntimeError:
        return cast(Function, _jit(function, _KERNEL, **options))
    harden(compiled)
    return cast(Function, compiled)


def kernel_with_nan(function: Function) -> Function:
    """A `kernel` whose scalars may be NaN, as the holes of a sample are. Its vectors may not."""
    return kernel(function, fastmath=False)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. Entry points for Python take long to build."""
    return cast(Function, _jit(function, _HELPER))


def inline(function: Function) -> Function:
    """A `helper` that is compiled into its callers, and allocates nothing.

    Without numba's memory runtime, it does not count references to its arrays inside hot loops.
    """
    return cast(Function, _jit(function, _INLINE))
