"""Training the network that weighs the two corrections to total variation."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from napari_despeckle._types import Array
from napari_despeckle.noise.estimation import blur_weights
from napari_despeckle.noise.estimation.sample import Sample
from napari_despeckle.noise.estimation.survey import survey
from napari_despeckle.noise.statistics import typical_value
from napari_despeckle.restore.priors.tv.corrections import smoothing, twicing
from napari_despeckle.restore.priors.tv.directional_tv import DirectionalTV
from napari_despeckle.restore.restoration import Restoration

from .acquisitions import acquire
from .detectors import camera
from .drawing import SIDE
from .examples import scene_of_acquisition
from .measuring import is_biased
from .noises import observe, scene_for
from .optimising import tensor_for
from .plain import Plain

RATE = 0.02
_FAMILIES = {
    **{"gaussian": 0.13, "poisson": 0.09, "micrograph": 0.13, "mixed": 0.03},
    **{"intensity": 0.09, "amplitude": 0.13, "acquisition": 0.4},
}
_CROP = np.s_[:184, :184]


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.ModuleDict()
        self(torch.ones(1, 1, 1, 1, blur_weights.COUNT))

    def _dense(self, name: str, x: Tensor, width: int) -> Tensor:
        if name not in self.layers:
            self.layers[name] = nn.Linear(x.shape[-1], width)
        result: Tensor = self.layers[name](x)
        return result

    def forward(self, x: Tensor) -> Tensor:
        logits = blur_weights.logits(Plain(torch, self._dense, x[..., -1:]), x)
        return (1 + torch.tanh(logits)) * x.new_tensor(blur_weights.MOST) / 2


def _picture(rng: Generator, scenes: dict[str, Array]) -> tuple[str, Array, Array]:
    """The name of its noise, the noisy picture and the clean one."""
    family = str(rng.choice(list(_FAMILIES), p=list(_FAMILIES.values())))
    if family == "acquisition":
        acquired = acquire(rng, scene_of_acquisition(rng, scenes), 2)
        if is_biased(acquired.draws.values, acquired.noise_free):
            raise ValueError("its truth is unknown")
        return "auto", acquired.draws.values[0], acquired.noise_free
    if family == "micrograph":
        family, cells = "poisson", dict.fromkeys(scenes, scenes["cells"])
        made = camera(rng, scene_for(rng, cells, family, SIDE))
    else:
        made = observe(rng, scene_for(rng, scenes, family, SIDE), family, uneven=0.1, faint=0.2)
    return family, made.noisy, made.clean


def _example(rng: Generator, scenes: dict[str, Array]) -> tuple[Array, Array]:
    """The network's input, and the inner products of the two corrections and the error."""
    family, noisy, clean = _picture(rng, scenes)
    noisy, clean = noisy[_CROP].astype("f4"), clean[_CROP]
    noise = survey(sample := noisy[None].astype(float), family)
    if noise.enlargement or noise.is_mosaic or noise.family.is_scan or noise.family.is_noise_free:
        raise ValueError("the network is not asked")
    prior = DirectionalTV(noise.model, typical_value(sample)).for_scene(sample)
    inputs = blur_weights.inputs(Sample(sample), noise.model)
    tile = Restoration(prior, noise).pipeline.prepare(noisy, None)
    seen = tile.seen
    if tile.is_empty or inputs is None or len(inputs) > 1:
        raise ValueError("too little of it varies")
    (w, data), likelihood = prior.minimise(seen, lambda _: None), prior.likelihood
    steps = smoothing(w, seen, prior.size), twicing(w, data, seen, likelihood, prior.size), 0
    images = np.stack([*(likelihood.inverse(w + step) for step in steps), clean], dtype=float)
    images = np.sqrt(np.maximum(images, 0)) if family == "intensity" else images
    parts = (images[:3] - images[[2, 2, 3]])[:, seen.values == noisy]
    products = parts @ parts.T
    if not products[2, 2] > 0:
        raise ValueError("nothing is left to correct")
    return inputs.astype("f2"), products / products[2, 2]


def held_out(scenes: dict[str, Array], count: int, seed: int) -> tuple[Array, ...]:
    made = []
    for i in range(count):
        with suppress(ValueError):
            made.append(_example(np.random.default_rng([3, i, seed]), scenes))
    return tuple(map(np.stack, zip(*made, strict=True)))


def data(folder: Path, scenes: dict[str, Array], seed: int, workers: int) -> tuple[Array, ...]:
    """What `loss` draws from. It depends on the estimator, so it is not kept."""
    return held_out(scenes, 7000, seed)


def loss(data: tuple[Array, ...], net: nn.Module, rng: Generator) -> Tensor:
    """The logarithm of the squared error, over that without corrections."""
    chosen = rng.integers(len(data[0]), size=64)
    inputs, products = (tensor_for(net, part[chosen]).float() for part in data)
    weights = torch.cat([net(inputs), inputs.new_ones(len(chosen), 1)], 1)
    return torch.einsum("ni,nij,nj->n", weights, products, weights).log().mean()
