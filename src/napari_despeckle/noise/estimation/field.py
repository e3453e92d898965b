"""The noise's level over a plane, as a factor on the standard deviation of its model.

Each tile reads its own pixels, within a fixed reach and with the plane's context, so tiles agree.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._types import Array, Mask
from ..models import NoiseModel, Ultrasound
from ..moments import deviation_of
from .features import PatchGrid
from .laws import midmean, speckle_share
from .patches import SIDE
from .reader import Context, PatchReading, Reading

#: In pixels. What lies further off has no effect to speak of.
REACH = 6 * SIDE
# The field is used if its 2nd and 98th percentiles differ by more than this factor.
_LEAST_SPREAD = 1.3
_WIDEST = np.log(10)


@dataclass(frozen=True, eq=False)
class Field:
    model: NoiseModel
    context: Context

    @classmethod
    def of(cls, reading: Reading, model: NoiseModel) -> "Field | None":
        """None, unless the sample shows that the level varies."""
        # If the reader took a scan for something else, it judged the level by another law.
        is_overruled = isinstance(model, Ultrasound) and reading.chances["ultrasound"] < 0.5
        if not (reading.varies or is_overruled):
            return None
        low, high = np.quantile(_log_levels(reading, model)[reading.grid.usable], [0.02, 0.98])
        return cls(model, reading.context) if high - low > np.log(_LEAST_SPREAD) else None

    def __call__(self, values: Array, valid: Mask | None) -> Array:
        """For a tile whose corner lies on the grid of patches. A volume is read slice by slice."""
        if values.ndim == 3:
            masks = [None] * len(values) if valid is None else valid
            return np.stack([self(*pair) for pair in zip(values, masks, strict=True)])
        window = values if valid is None else np.where(valid, values, np.nan)
        reading = PatchReading(PatchGrid(window[None].astype(float)), self.context)
        log = _log_levels(reading, self.model)[0]
        # At a seam, too much smoothing on the calm side costs less than raw noise on the other.
        highest = _around(log[None], "edge").max(axis=-1)[0]
        levels = np.exp(log + 0.3 * np.maximum(highest - log - 0.15, 0), dtype=np.float32)
        for size in values.shape:
            at = np.clip((np.arange(size, dtype=np.float32) + 0.5) / SIDE - 0.5, 0, len(levels) - 1)
            before, share = at.astype(int), (at % 1)[:, None]
            after = np.minimum(before + 1, len(levels) - 1)
            levels = (levels[before] * (1 - share) + levels[after] * share).T
        return np.ascontiguousarray(levels)


def _around(grid: Array, mode: str) -> Array:
    padded = np.pad(grid, ((0, 0), (1, 1), (1, 1)), mode)  # type: ignore[call-overload]
    return np.asarray(sliding_window_view(padded, (3, 3), axis=(1, 2)).reshape(*grid.shape, 9))


def _log_levels(reading: PatchReading, model: NoiseModel) -> Array:
    """Per patch: the midmean of its own reading and its neighbours', which keeps seams."""
    expected = np.maximum(deviation_of(model, reading.mean), 1e-6 * reading.context.scale.unit)
    share = speckle_share(model.looks) if isinstance(model, Ultrasound) else 1.0
    log = np.clip(reading.log_deviation - np.log(expected / share), -_WIDEST, _WIDEST)
    values, weights = (
        _around(log * reading.grid.usable, "edge"),
        _around(reading.weight + 1e-6, "edge"),
    )
    return np.asarray(midmean(values, weights))
