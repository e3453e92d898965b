"""The compiler settings of every kernel."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

# `fastmath` assumes finite values, so holes travel as masks, never as NaN. The NumPy error model
# drops the check on each division, which would keep loops from vectorising. `parallel` stays off:
# its fallback threading layer aborts the process when two threads enter it at once.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": True,
}
_INTERNAL: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Before it loads anything, numba readies its compiler, which imports for most of a second.

    Our kernels need only its memory runtime. A miss leads to the compiler, which readies itself.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # another numba, or a cache that cannot be read
            return super().load_overload(sig, target_context)


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and keep the result on disk if any place is writable."""
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):
        compiled._cache = _QuickCache(function)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. Entry points for Python take long to build."""
    return cast(Function, numba.njit(**_INTERNAL)(function))


def inline(function: Function) -> Function:
    """A `helper` that is compiled into its callers, and allocates nothing.

    Without numba's memory runtime, it does not count references to its arrays inside hot loops.
    """
    return cast(Function, numba.njit(**_INTERNAL | {"forceinline": True, "_nrt": False})(function))
