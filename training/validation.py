"""The test that new weights must pass before they replace the shipped ones."""

from types import ModuleType
from typing import NamedTuple

import numpy as np
import torch
from skimage import data
from torch import nn

from napari_despeckle._types import Array

from . import scenes, solids

#: No network is trained on these, nor with this seed.
_PHOTOGRAPHS = (data.coins, data.chelsea, data.coffee, data.brick, data.immunohistochemistry)
SEED = 999_999
EXAMPLES, _BATCHES = 600, 100


class Verdict(NamedTuple):
    """The mean losses of new and of shipped weights, on the same batches."""

    new: float
    shipped: float

    @property
    def passes(self) -> bool:
        return self.new < self.shipped


def unseen_scenes(scale: float = 0.05) -> dict[str, Array]:
    photographs = [np.atleast_3d(one()) / np.float32(255) for one in _PHOTOGRAPHS]
    drawn = scenes.draw(photographs, np.full(len(photographs), 1 / len(photographs)), scale, SEED)
    return drawn | {"scans": solids.volume(np.random.default_rng(SEED), 96, 96)[None]}


def validate(module: ModuleType, new: nn.Module, shipped: nn.Module, examples: object) -> Verdict:
    """`module` trains this kind of network, and has made the `held_out` examples."""

    def mean_loss(net: nn.Module) -> float:
        rngs = (np.random.default_rng([SEED, k]) for k in range(_BATCHES))
        with torch.no_grad():
            return float(np.mean([module.loss(examples, net, rng).item() for rng in rngs]))

    return Verdict(mean_loss(new), mean_loss(shipped))
