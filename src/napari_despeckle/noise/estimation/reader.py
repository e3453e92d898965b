"""A small network's reading of a sample: the family of its noise, and its level in each patch.

Telling noise from texture is a matter of many weak signs, which a network weighs better than
thresholds do. It was trained on generated images only, by `training/reader.py`.
"""

from dataclasses import dataclass
from functools import cache, partial
from importlib.resources import files

import numpy as np

from ..._types import Array
from .features import PatchGrid, Scale
from .reader_network import CLASSES, GRAINS, LOG_LOOKS, VARIES, ReaderNetwork


@cache
def _weights(network: str) -> dict[str, Array]:
    with files(__package__).joinpath(f"{network}.npz").open("rb") as file:
        return {name: np.ascontiguousarray(w.T, "f4") for name, w in np.load(file).items()}


def dense(network: str, name: str, x: Array, width: int) -> Array:
    """In blocks so small that BLAS keeps to one thread."""
    rows = x.shape[-2] * x.shape[-3] if x.ndim > 3 else 1
    blocks = x.reshape(-1, rows, x.shape[-1]) if 1 < rows <= 81 else x
    out: Array = blocks @ _weights(network)[f"{name}.weight"]
    out += _weights(network)[f"{name}.bias"]
    return out.reshape(*x.shape[:-1], width)


@dataclass(frozen=True, eq=False)
class Context:
    """What the reader knows of a plane as a whole."""

    scale: Scale
    summary: Array


class Reading:
    """Of a whole sample, or of a tile in the `context` of its plane."""

    def __init__(self, grid: PatchGrid, context: Context | None = None) -> None:
        scale = context.scale if context else grid.scale
        network = ReaderNetwork(np, partial(dense, "reader"))
        features = grid.features(scale) if context else grid.own_features
        patches, plane, summary = network(features, context and context.summary)
        self.grid, self.context = grid, Context(scale, summary)
        self.mean = grid.patches.mean.reshape(grid.shape)
        #: Per patch: the logarithm of the noise's standard deviation, and how far to trust it.
        self.log_deviation = patches[..., 0] + np.log(scale.unit)
        self.weight = grid.usable / (np.exp(np.clip(patches[..., 1], -6, 3)) + 0.03)
        odds = np.exp(plane[: len(CLASSES)] - plane[: len(CLASSES)].max(), dtype=float) + 1e-30
        self.chances = dict(zip(CLASSES, (odds / odds.sum()).tolist(), strict=True))
        self.correlation: list[float] = (-np.expm1(-np.clip(plane[GRAINS], 0, 4.6))).tolist()
        #: Of log-compressed speckle.
        self.looks = float(np.exp(np.clip(plane[LOG_LOOKS], 0, 3)))
        self.varies = bool(plane[VARIES] > 0)
