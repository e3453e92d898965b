"""From physical values and holes back to DICOM's stored numbers. Sections are of PS3.3."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._notes import note
from ...._types import Array
from ....stacks.packing import Packing
from .attributes import Attributes
from .values import modality_table, packing_of, padding_of


@dataclass(frozen=True)
class Storage:
    """How one frame stores its values."""

    dtype: np.dtype[Any]
    #: The least and the greatest number that the bits stored can hold (C.7.6.3.1.1).
    limits: tuple[float, float]
    packing: Packing
    #: The two ends of the range of padding, or nothing.
    padding: tuple[float, ...] = ()
    #: With a Modality LUT, its distinct values in rising order, and a stored number for each.
    table: tuple[Array, Array] | None = None

    @classmethod
    def of(cls, frame: Attributes, dtype: np.dtype[Any]) -> "Storage":
        if frame.get("PhotometricInterpretation") == "PALETTE COLOR":
            return cls(dtype, (0, 255), Packing(dtype.name))
        ends = padding_of(frame, dtype)
        packing = packing_of(frame, dtype, ends[0] if ends else None)
        padding = (min(ends), max(ends)) if ends else ()
        if dtype.kind == "f":
            return cls(dtype, (-np.inf, np.inf), packing, padding)
        bits = int(frame.get("BitsStored"))
        lowest = -(2 ** (bits - 1)) if dtype.kind == "i" else 0
        limits = lowest, lowest + 2**bits - 1
        if not frame.get("ModalityLUTSequence"):
            return cls(dtype, limits, packing, padding)
        numbers = np.arange(limits[0], limits[1] + 1)
        looked_up = modality_table(frame.data, dtype)[numbers.astype(np.uint16)]
        values, first = np.unique(looked_up, return_index=True)
        return cls(dtype, limits, packing, padding, (values, numbers[first]))

    def stored(self, values: Array) -> Array:
        """NaN marks the holes. They get the padding value, and no datum does (C.7.5.1.1.2)."""
        is_hole, fill = np.isnan(values), self.packing.fill
        numbers = np.interp(values, *self.table) if self.table else self.packing.packed(values)
        if self.dtype.kind == "f":
            return numbers.astype(self.dtype)
        (low, high), numbers = self.limits, np.rint(np.where(is_hole, 0, numbers))
        if np.any((numbers < low) | (numbers > high)):
            note(
                "some values are clipped, to fit the bit depth of the DICOM file. To keep them, "
                "save as TIFF"
            )
        numbers = numbers.clip(low, high)
        if self.padding:
            first, last = self.padding
            is_lower = (numbers < (first + last) / 2) & (first > low) | (last >= high)
            nearest = np.where(is_lower, first - 1, last + 1)
            numbers = np.where((first <= numbers) & (numbers <= last), nearest, numbers)
        return np.where(is_hole, fill or 0, numbers).astype(self.dtype)
