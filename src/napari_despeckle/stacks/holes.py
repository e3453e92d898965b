"""Pixels without data: NaN, infinite, masked, or equal to `nodata`."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from .._types import Array, Mask

_LARGEST = float(np.finfo(np.float32).max)


def _is_bounded(values: Array) -> bool:
    return bool(values.min() >= -_LARGEST and values.max() <= _LARGEST)


def check_nodata(nodata: Any) -> float | None:
    if nodata is not None and (isinstance(nodata, bool) or not isinstance(nodata, Real)):
        raise TypeError(f"nodata must be None or a number, not {nodata!r}")
    return None if nodata is None else float(nodata)


@dataclass(frozen=True)
class Pixels:
    """A block as methods see it: finite, real, in native floats, with 0 in the holes.

    `values` may be the caller's own memory, so nobody writes to it. `valid` is None if all are.
    """

    values: Array
    valid: Mask | None
    original: Array

    @classmethod
    def read(cls, block: Array, nodata: float | None) -> "Pixels":
        raw = np.ma.getdata(block)
        real = np.abs(raw) if raw.dtype.kind == "c" else raw
        exact_in_float32 = real.dtype.itemsize <= (4 if real.dtype.kind == "f" else 2)
        with np.errstate(over="ignore"):
            original = np.ascontiguousarray(real, np.float32 if exact_in_float32 else np.float64)
            if nodata is None and not np.ma.is_masked(block) and _is_bounded(original):
                return cls(original, None, original)
            # What float32 cannot hold is a fill value, and comes back infinite.
            valid = np.abs(original) <= _LARGEST
            if nodata is not None:
                valid &= raw != nodata
                if raw.dtype.kind == "c":
                    original = np.where(raw == nodata, nodata, original)
        if np.ma.is_masked(block):
            valid &= ~np.ma.getmaskarray(block)
        if valid.all():
            return cls(original, None, original)
        return cls(np.where(valid, original, 0), valid, original)

    def with_nan(self) -> Array:
        """A float64 copy in which NaN marks the holes."""
        values = self.values.astype(np.float64)
        return values if self.valid is None else np.where(self.valid, values, np.nan)

    def fill(self, result: Array) -> Array:
        """`result` in float32, with the holes as they were."""
        with np.errstate(over="ignore"):
            merged = result if self.valid is None else np.where(self.valid, result, self.original)
            return merged.astype(np.float32, copy=False)
