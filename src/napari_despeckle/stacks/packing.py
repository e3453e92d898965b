"""Numbers that are stored as a scale and an offset away from their physical values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

_FILL_NAMES = ("_FillValue", "nodata", "missing_value", "nodatavals")


@dataclass(frozen=True)
class Packing:
    """physical = stored * scale + offset."""

    dtype: str
    scale: float = 1.0
    offset: float = 0.0
    #: The stored number that marks a hole.
    fill: float | None = None

    @classmethod
    def of(cls, attributes: Mapping[Any, Any], dtype: Any) -> "Packing":
        """By the conventions of CF, rioxarray and the Open Data Cube."""
        scale, offset = (_number(attributes.get(name)) for name in ("scale_factor", "add_offset"))
        fills = (_number(attributes.get(name)) for name in _FILL_NAMES)
        fill = next((value for value in fills if value is not None and not math.isnan(value)), None)
        return cls(np.dtype(dtype).name, scale or 1.0, offset or 0.0, fill)

    @property
    def changes_values(self) -> bool:
        return (self.scale, self.offset) != (1, 0)

    def unpacked(self, stored: Any) -> Any:
        """Floats, with NaN in the holes. A dask array stays lazy."""
        physical = (
            stored.astype(np.result_type(stored.dtype, np.float64)) * self.scale + self.offset
        )
        if self.fill is not None:
            physical = physical * np.where(stored == self.fill, np.nan, 1)
        return physical.astype(np.result_type(stored.dtype, np.float32))

    def packed(self, physical: Any) -> Any:
        """Stored numbers, not yet rounded, with the fill in the holes."""
        stored = (physical.astype(np.float64) - self.offset) / self.scale
        return stored if self.fill is None else np.where(np.isnan(stored), self.fill, stored)


def _number(value: Any) -> float | None:
    """One number, or the same one for every band."""
    values = np.ravel(value)
    is_one = values.size and values.dtype.kind in "iuf" and np.unique(values).size == 1
    return float(values[0]) if is_one else None
