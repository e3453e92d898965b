"""Blind estimation: which family of noise a sample holds, its numbers, and where it varies."""

from dataclasses import replace

import numpy as np

from ..._types import Array
from ...numerics.padding import constant_regions
from ..models import DOMAINS, Gaussian, NoiseModel, Speckle
from ..moments import deviation_of
from .calibration import calibrated
from .features import PatchGrid
from .field import Field
from .laws import model_of
from .patches import SIDE, median
from .reader import Reading
from .speckle import looks_like_decibels
from .tiny_samples import estimate_from_differences

# Wide enough that a run of empty pixels in a photon-starved image is not taken for padding.
_PADDING_SIDE = 15
_FEW_PATCHES, _ENOUGH_PATCHES = 12, 500
# A second family that is at least this likely, beside the first, is named.
_DOUBTFUL = 0.25


class Sample:
    """(n, height, width) float64 windows, in which NaN marks a hole. Padding counts as one."""

    def __init__(self, windows: Array) -> None:
        padding = constant_regions(windows, _PADDING_SIDE)
        self.windows = windows if padding is None else np.where(padding, np.nan, windows)
        self.grid = _grid(self.windows)


def estimate(sample: Sample, family: str) -> tuple[NoiseModel, Field | None]:
    if sample.grid is None:
        return estimate_from_differences(sample.windows, family), None
    reading = Reading(sample.grid)
    chosen, doubt = _choose(reading, family)
    model = model_of(reading, chosen)
    field = Field.of(reading, model)
    model = model if field else calibrated(model, reading)
    if family == "auto" and _is_rounding(model, reading):
        return Gaussian(0), None
    return replace(model, assumed=doubt), field


def _grid(windows: Array) -> PatchGrid | None:
    """None if too few patches fit. A small sample gets more from grids that overlap."""
    if min(windows.shape[1:]) < SIDE:
        return None
    if len(windows) > 24:  # half of them, in a pattern that follows no rows or columns, may do
        grid = PatchGrid(windows[np.bitwise_count(np.arange(len(windows))) % 2 == 0])
        if np.count_nonzero(grid.usable) >= 2 * _ENOUGH_PATCHES:
            return grid
    grid = PatchGrid(windows)
    if np.count_nonzero(grid.usable) < _ENOUGH_PATCHES:
        half = SIDE // 2
        margins = [((0, 0), (y, half - y), (x, half - x)) for y in (0, half) for x in (0, half)]
        grid = PatchGrid(
            np.concatenate([np.pad(windows, m, constant_values=np.nan) for m in margins])
        )
    return grid if np.count_nonzero(grid.usable) >= 2 * _FEW_PATCHES else None


def _choose(reading: Reading, family: str) -> tuple[str, str]:
    """An exact family, and what had to be assumed."""
    if family not in ("auto", "speckle"):
        return family, ""
    chances = dict(reading.chances)
    # In a plane of little contrast, the families are hard to tell apart, and it hardly matters.
    # Leaning to the likeliest source keeps the planes of a stack in one family.
    for name, odds in _odds_of(reading).items():
        chances[name] *= odds
    linear = chances["intensity"] + chances["amplitude"]
    is_additive = reading.chances["gaussian"] + reading.chances["ultrasound"] > 0.5
    if looks_like_decibels(reading, is_additive):
        return "db", ""
    others = {name: chance for name, chance in chances.items() if name not in DOMAINS}
    if family == "auto" and (max(others.values()) > linear or not _is_positive(reading)):
        return max(others, key=others.__getitem__), ""
    second, first = sorted(("intensity", "amplitude"), key=chances.__getitem__)
    model = model_of(reading, "intensity")
    assert isinstance(model, Speckle)
    if model.looks > 400 or chances[second] > _DOUBTFUL * chances[first]:
        first = "intensity" if model.looks > 400 else first
        return first, f"{first} assumed: the data cannot tell amplitude from intensity"
    if family == "auto" and chances["poisson"] > 2 * _DOUBTFUL * linear:
        return first, "speckle assumed: the image is too even to rule out photon noise"
    return first, ""


def _odds_of(reading: Reading) -> dict[str, float]:
    """Factors on the reader's odds: for measured values, a detector's counts, and pictures."""
    some = reading.grid.patches.values.T[::7]
    if np.any((some < 0) | (some - np.floor(some) > 0)):
        return {"intensity": 2, "amplitude": 3}
    if reading.context.scale.highest > 255:
        return {"poisson": 60, "amplitude": 25}
    return {"poisson": 6, "amplitude": 4, "ultrasound": 10}


def _is_positive(reading: Reading) -> bool:
    """Speckle is negative only by resampling, or where thermal noise was subtracted."""
    values = reading.grid.patches.values
    if reading.context.scale.lowest >= 0:
        return True
    return bool(-values.sum(where=values < 0) < 0.05 * values.sum(where=values > 0))


def _is_rounding(model: NoiseModel, reading: Reading) -> bool:
    usable = reading.grid.usable
    deviation = median(deviation_of(model, reading.mean[usable]))
    return bool(deviation <= 1e-6 * median(np.abs(reading.mean[usable])))
