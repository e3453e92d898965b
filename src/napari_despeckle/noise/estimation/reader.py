"""A small network's reading of a sample: the family of its noise, and its level in each patch.

Telling noise from texture is a matter of many weak signs, which a network weighs better than
thresholds do. It was trained on generated images only, by `training/reader.py`.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..._types import Array
from .features import PatchGrid, Scale
from .reader_network import CLASSES, GRAINS, LOG_LOOKS, VARIES, read


@dataclass(frozen=True, eq=False)
class Context:
    """What the reader knows of a plane as a whole."""

    scale: Scale
    summary: Array


class PatchReading:
    """Of a tile in the `context` of its plane, or without that of a whole sample."""

    def __init__(self, grid: PatchGrid, context: Context | None = None) -> None:
        from .layers import Layers  # numba is slow to import

        scale, do = context.scale if context else grid.scale, Layers("reader", grid.usable)
        features = do.given(grid.features(scale) if context else grid.own_features)
        patches, self._plane, summary = read(do, features, context and context.summary)
        deviation, error = do.result(patches)
        self.grid, self.context = grid, Context(scale, summary)
        self.mean = grid.patches.mean.reshape(grid.shape)
        #: Per patch: the logarithm of the noise's standard deviation, and how far to trust it.
        self.log_deviation = deviation + np.log(scale.unit)
        self.weight = grid.usable / (np.exp(error.clip(-6, 3)) + 0.03)


class Reading(PatchReading):
    """Of a whole sample."""

    def __init__(self, grid: PatchGrid) -> None:
        super().__init__(grid)
        plane = self._plane
        odds = np.exp(plane[: len(CLASSES)] - plane[: len(CLASSES)].max(), dtype=float) + 1e-30
        self.chances = dict(zip(CLASSES, (odds / odds.sum()).tolist(), strict=True))
        self.correlation: list[float] = (-np.expm1(-plane[GRAINS].clip(0, 4.6))).tolist()
        #: Of log-compressed speckle.
        self.looks = math.exp(min(max(plane[LOG_LOOKS], 0), 3))
        self.varies = bool(plane[VARIES] > 0)
