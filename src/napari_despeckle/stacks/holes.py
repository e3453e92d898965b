"""Pixels without data: NaN, infinite, masked, equal to `nodata`, or plainly a fill value."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from .._types import Array, Mask

_LARGEST = float(np.finfo(np.float32).max)
# What programs write for a hole, often without declaring it.
_FILLS = np.array(
    [-999, -9999, -32767, -32768, -99999, -3.4e38, -_LARGEST, 1e20, 9.96921e36, _LARGEST], "f4"
)


def _is_ordinary(values: Array) -> bool:
    return bool(values.min() > -999 and values.max() < 1e20)


def _without_fill(values: Array, valid: Mask) -> Mask:
    """A customary fill value is a hole if no other pixel comes even a tenth of the way to it."""
    for end in values.min(where=valid, initial=0), values.max(where=valid, initial=0):
        if np.float32(end) in _FILLS:
            others = valid & (values != end)
            if not (others & (values < end / 10 if end < 0 else values > end / 10)).any():
                valid = others
    return valid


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
            if nodata is None and not np.ma.is_masked(block) and _is_ordinary(original):
                return cls(original, None, original)
            # What float32 cannot hold is a fill value, and comes back infinite.
            valid = np.abs(original) <= _LARGEST
            if nodata is not None:
                valid &= raw != nodata
                if raw.dtype.kind == "c":
                    original = np.where(raw == nodata, nodata, original)
        if np.ma.is_masked(block):
            valid &= ~np.ma.getmaskarray(block)
        valid = _without_fill(original, valid)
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
