"""The sample data under File > Open Sample."""

from typing import Any

import dask.array as da
import numpy as np
from skimage import data

from ..._phantom import cells, dates, landscape
from ...api import add_noise
from ...noise.models import Poisson, Speckle

LayerData = tuple[Any, dict[str, Any], str]
_FRAMES, _SIDE = 200, 256


def clean() -> list[LayerData]:
    return [(landscape(), {"name": "landscape", "contrast_limits": (0, 255)}, "image")]


def speckled() -> list[LayerData]:
    image = add_noise(landscape(), Speckle(3, "amplitude", 0.4), seed=1)
    return [(image, {"name": "speckled landscape", "contrast_limits": (0, 255)}, "image")]


def radar_dates() -> list[LayerData]:
    series = add_noise(dates(), Speckle(1, "amplitude", 0.35), seed=4)
    options = {"name": "eight dates", "contrast_limits": (0, 255), "axis_labels": ("t", "y", "x")}
    return [(series, options, "image")]


def colour() -> list[LayerData]:
    image = add_noise(data.chelsea(), Speckle(16), seed=2).round().clip(0, 255).astype(np.uint8)
    return [(image, {"name": "speckled cat", "rgb": True}, "image")]


def _frame(channel: int, block_id: tuple[int, ...]) -> Any:
    return 100 + 20 * cells(block_id[0], channel, _SIDE)[None]


def time_series() -> list[LayerData]:
    chunks = ((1,) * _FRAMES, (_SIDE,), (_SIDE,))
    meta = np.empty((0, 0, 0), np.float32)
    photons = da.stack(
        [da.map_blocks(_frame, c, chunks=chunks, meta=meta) for c in range(2)], axis=1
    )
    options = {
        "name": ["nuclei", "membranes"],
        "channel_axis": 1,
        "colormap": ["magenta", "green"],
        "contrast_limits": [(80, 600), (80, 600)],
        "axis_labels": ("t", "y", "x"),
    }
    return [(add_noise(photons, Poisson(20, sigma=8, offset=100), seed=3), options, "image")]
