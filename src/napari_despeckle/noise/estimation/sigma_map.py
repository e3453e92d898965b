"""Noise that varies over a plane, as a map of factors on the standard deviation of its model.

Each tile maps its own pixels, within a fixed reach and with the plane's context, so tiles agree.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._types import Array, Mask
from ..families import NoiseModel, family_of
from ..patch_noise import SIDE
from ..statistics import median, midmean, quantiles
from .constants import SIGMA_MAP
from .features import PatchGrid
from .prediction import Context, PatchPrediction, Prediction

#: In pixels. What lies further off has no effect to speak of.
REACH = 6 * SIDE


@dataclass(frozen=True, eq=False)
class SigmaMap:
    model: NoiseModel
    #: None for slices that each have a level of their own, and are each judged by themselves.
    context: Context | None

    @classmethod
    def of(cls, prediction: Prediction, model: NoiseModel, is_volume: bool) -> "SigmaMap | None":
        """None, unless the sample shows that the noise varies."""
        family = family_of(model)
        if is_volume and _differs_between_windows(prediction, model):
            return cls(model, None)
        # If the network took a scan for something else, it judged the variation by another law.
        is_overruled = family.is_scan and prediction.probabilities[family.name] < 0.5
        if not (prediction.varies or is_overruled):
            return None
        logs = log_factors(prediction, model)[prediction.grid.usable]
        low, high = np.quantile(logs, SIGMA_MAP.quantiles)
        is_varied = high - low > np.log(SIGMA_MAP.least_spread)
        return cls(model, prediction.context) if is_varied else None

    def __call__(self, values: Array, valid: Mask | None) -> Array:
        """The factor at each pixel of a tile whose corner lies on the grid of patches.

        A volume is mapped slice by slice.
        """
        if values.ndim == 3:
            masks = [None] * len(values) if valid is None else valid
            return np.stack([self(*pair) for pair in zip(values, masks, strict=True)])
        window = values if valid is None else np.where(valid, values, np.nan)
        grid = PatchGrid(window[None].astype(float))
        if not (self.context or grid.usable.any()):
            return np.ones(values.shape, np.float32)
        log = log_factors(PatchPrediction(grid, self.context), self.model)[0]
        return per_pixel(np.exp(log, dtype=np.float32), values.shape)


def _differs_between_windows(prediction: Prediction, model: NoiseModel) -> bool:
    """Whether it does in a volume, as where the gain rises with depth or the last slices are dark.

    The network has learnt only from planes, in which no level jumps from window to window.
    """
    pairs = zip(log_factors(prediction, model), prediction.grid.usable, strict=True)
    levels = [median(logs[usable]) for logs, usable in pairs if usable.mean() > 0.5]
    if len(levels) < 2:
        return False
    low, high = quantiles(np.array(levels), *SIGMA_MAP.window_quantiles)
    return bool(high - low > np.log(SIGMA_MAP.least_spread))


def per_pixel(factors: Array, shape: tuple[int, ...]) -> Array:
    """Bilinear interpolation between the patches' centres."""
    for size in shape:
        at = np.clip((np.arange(size, dtype=np.float32) + 0.5) / SIDE - 0.5, 0, len(factors) - 1)
        before, share = at.astype(int), (at % 1)[:, None]
        after = np.minimum(before + 1, len(factors) - 1)
        factors = (factors[before] * (1 - share) + factors[after] * share).T
    return np.ascontiguousarray(factors)


def _around(grid: Array) -> Array:
    """The 3 x 3 neighbourhood of each patch, along a new last axis."""
    padded = np.pad(grid, ((0, 0), (1, 1), (1, 1)), "edge")
    return np.asarray(sliding_window_view(padded, (3, 3), axis=(1, 2)).reshape(*grid.shape, 9))


def log_factors(prediction: PatchPrediction, model: NoiseModel) -> Array:
    """log(predicted / modelled deviation) per patch, under a 3 x 3 midmean, which keeps seams."""
    family, widest = family_of(model), np.log(SIGMA_MAP.most_factor)
    expected = np.maximum(family.deviation(prediction.mean), 1e-6 * prediction.context.scale.unit)
    log = prediction.log_sigma - np.log(expected)
    # What the family cannot have made is scene, and tells nothing of the noise in or beside it.
    is_scene = (
        _around(log > np.log(family.most_relative_sigma)).sum(axis=-1) >= SIGMA_MAP.scene_patches
    )
    log = np.where(is_scene, 0, np.clip(log, -widest, widest))
    return midmean(_around(log * prediction.grid.usable), _around(prediction.weight + 1e-6))
