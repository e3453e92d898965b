"""From a float32 result to the type of a file."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._notes import note
from .._types import Array
from ..stacks.packing import Packing

DTYPES = ("uint8", "uint16", "int16", "uint32", "int32", "float32", "float64")


@dataclass(frozen=True)
class Cast:
    """Integers are rounded and clipped. No datum turns into the nodata value."""

    dtype: np.dtype[Any]
    #: What marks holes in the source.
    source_nodata: float | None
    #: With this, `source_nodata` is its fill.
    packing: Packing | None = None
    #: Whether a value that is clipped gets a note.
    tells: bool = False

    @property
    def nodata(self) -> float | None:
        """The source's, if this type can hold it."""
        value = self.source_nodata
        if value is None:
            return None
        if self.dtype.kind in "fc":
            with np.errstate(over="ignore"):
                return float(self.dtype.type(value).real)
        limits = np.iinfo(self.dtype)
        fits = math.isfinite(value) and value == round(value) and limits.min <= value <= limits.max
        return value if fits else float(limits.min)

    def __call__(self, pixels: Array) -> Array:
        nodata = self.nodata
        if pixels.dtype == self.dtype and not np.ma.is_masked(pixels):
            return np.ma.getdata(pixels)
        pixels = np.ma.filled(pixels.astype(np.result_type(pixels.dtype, np.float32)), np.nan)
        if self.packing:
            pixels = self.packing.packed(pixels)
        if self.dtype == np.float32:
            return pixels.astype(np.float32, copy=False)
        with np.errstate(over="ignore"):
            marked = np.float32(np.nan if self.source_nodata is None else self.source_nodata)
        exact = pixels.astype(np.float64)
        if self.dtype.kind == "f":
            exact = exact if nodata is None else np.where(pixels == marked, nodata, exact)
            return exact.astype(self.dtype, copy=False)
        limits = np.iinfo(self.dtype)
        top = limits.max if limits.bits < 64 else np.nextafter(float(limits.max), 0)
        if self.tells:
            self._note_clipping(exact[np.isfinite(exact) & (pixels != marked)])
        whole = np.clip(np.rint(exact), limits.min, top)
        if nodata is not None:
            whole[whole == nodata] += -1 if nodata == limits.max else 1
            whole[(pixels == marked) | (exact == self.source_nodata) | np.isinf(pixels)] = nodata
        whole[np.isnan(pixels)] = nodata or 0
        return np.asarray(whole.astype(self.dtype))

    def _note_clipping(self, values: Array) -> None:
        limits = np.iinfo(self.dtype)
        if np.any(values > limits.max + 0.5):
            note(
                f"the brightest values lie above {limits.max}, and are clipped to fit "
                f"{self.dtype}. To keep them, save as a float32 TIFF"
            )
        if np.any(values < limits.min - 0.5):
            note(
                f"the darkest values lie below {limits.min}, and are clipped to fit {self.dtype}. "
                "To keep them, save as a float32 TIFF"
            )
