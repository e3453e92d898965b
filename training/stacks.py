"""What the two networks for stacks share in training.

An example costs more to make than to learn from, so all are stored, and each step takes crops.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import count, islice
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from napari_despeckle._types import Array, Mask
from napari_despeckle.noise.correlation import correlation_per_axis
from napari_despeckle.noise.families import family_of
from napari_despeckle.restore.observed import Observed
from napari_despeckle.restore.priors.learned.architecture import INPUTS, NETWORKS, OUTPUTS
from napari_despeckle.restore.priors.learned.channels import Channels
from napari_despeckle.restore.priors.learned.encoding import encode
from napari_despeckle.restore.priors.learned.prior import Learned
from napari_despeckle.restore.variable import Variable

from . import export, movies, prior, scans, solids
from .detectors import scanner
from .drawing import SIDE, clouds
from .noises import observe, scene_for
from .optimising import tensor_for

_FAMILIES = {
    **{"gaussian": 0.43, "poisson": 0.3, "mixed": 0.03},
    **{"intensity": 0.06, "amplitude": 0.09, "ultrasound": 0.09},
}
#: The share of photon noise that comes through a scanning microscope.
_SCANNED = 0.12
#: A typical value of a scene.
_TYPICAL = 0.4
#: The side, in cells, and the number of the crops in a batch.
_BATCHES = ((32, 16), (32, 16), (48, 7))


class Network(prior.Network):
    """It starts as an earlier network, with zeros for the channels that the two do not share."""

    def __init__(self, name: str, earlier: str, shared_alternatives: int) -> None:
        super().__init__(name)
        inputs, outputs = INPUTS + 4 * shared_alternatives, OUTPUTS + shared_alternatives
        with torch.no_grad():
            for key, weights in export.shipped(earlier).items():
                shared = np.s_[:, :inputs] if "head.weight" in key else np.s_[:]
                shared = np.s_[:outputs] if "tail" in key else shared
                self.get_parameter(key).zero_()[shared] = weights[shared]


def _holes(rng: Generator, planes: int, side: int) -> list[Mask | None]:
    """Mostly none. Else the same in each plane, or others."""
    if rng.random() > 0.1:
        return [None] * planes
    share = 0.3 * rng.random() ** 3 * (rng.random() < 0.4)

    def one() -> Mask:
        if share:
            return np.asarray(rng.random((side, side)) > share)
        return clouds(rng, rng.uniform(1.5, 4), side) < rng.uniform(0, 1.5)

    return [one()] * planes if rng.random() < 0.5 else [one() for _ in range(planes)]


def _folded(plane: Array) -> Array:
    """The four pixels of each cell as four channels."""
    height, width = (side // 2 for side in plane.shape)
    return plane.reshape(height, 2, width, 2).transpose(1, 3, 0, 2).reshape(4, height, width)


@dataclass(frozen=True)
class NoisyStack:
    """In linear values, with the prior that a blind call would have for it."""

    clean: Array
    planes: list[Observed]
    learned: Learned
    is_empty: bool

    @classmethod
    def of(cls, rng: Generator, clean: Array, family: str) -> "NoisyStack":
        clean, is_empty = np.maximum(clean, 1e-3).astype("f4"), not np.ptp(clean)
        if family == "poisson" and not is_empty and rng.random() < _SCANNED:
            seen = scanner(rng, clean)
        else:
            seen = observe(rng, clean, family, uneven=0.1, faint=0.15)
        noise, told = family_of(seen.model), prior.as_estimated(rng, seen)
        variable = Variable.for_averaging(noise, _TYPICAL)
        sigma = np.full(clean.shape[1:], told.relative_sigma, "f4")
        pairs = zip(seen.noisy, _holes(rng, *clean.shape[:2]), strict=True)
        planes = [Observed(variable.forward(plane), valid, sigma) for plane, valid in pairs]
        learned = Learned(replace(variable.noise(noise), correlation=told.correlation), _TYPICAL)
        return cls(variable.gain(noise) * variable.forward(seen.clean), planes, learned, is_empty)

    def example(self, k: int, seen: Observed, further: Channels) -> Array:
        """(rows, columns, channels): the network's input for plane k, then what `loss` needs."""
        likelihood, sigma = self.learned.likelihood, self.planes[k].relative_sigma
        correlation = correlation_per_axis(self.learned.noise, 2)
        encoded = encode(
            likelihood, seen.values, seen.valid, seen.relative_sigma, correlation, further
        )
        planes = prior.loss_planes(
            likelihood, encoded, self.clean[k], seen.valid, sigma, self.is_empty
        )
        channels = np.concatenate([encoded.inputs, *map(_folded, [*planes, sigma])])
        return np.asarray(np.moveaxis(channels, 0, -1).clip(-6e4, 6e4), "f2")


def _clean(rng: Generator, scenes: dict[str, Array], kind: str, family: str, side: int) -> Array:
    planes = int(rng.choice([2, 3, 5, 8, 12, 15], p=[0.04, 0.04, 0.07, 0.15, 0.35, 0.35]))
    if kind == "empty":
        return np.full((planes, side, side), rng.uniform(0.05, 0.8), "f4")
    if kind == "volume":
        return solids.volume(rng, planes, side)
    if kind == "scan":
        return scans.volume(rng, scenes["scans"], planes, side)
    draw = movies.movie if kind == "movie" else movies.unrelated
    return draw(rng, partial(scene_for, rng, scenes, family, SIDE), planes, side)


def draw(
    rng: Generator, scenes: dict[str, Array], kinds: dict[str, float], side: int
) -> NoisyStack:
    """`kinds` has the chances of "movie", "volume", "scan", "unrelated" and "empty" stacks."""
    family, kind = (str(rng.choice([*one], p=[*one.values()])) for one in (_FAMILIES, kinds))
    return NoisyStack.of(rng, _clean(rng, scenes, kind, family, side), family)


def made(
    examples_of: Callable[[Generator], Iterator[Array]], total: int, seed: int
) -> Iterator[Array]:
    """So many examples, from as many stacks as that takes."""
    rngs = (np.random.default_rng([2, i, seed]) for i in count())
    return islice((one for rng in rngs for one in examples_of(rng)), total)


def stored(
    path: Path, examples_of: Callable[[Generator], Iterator[Array]], total: int, seed: int
) -> Array:
    """Those that are `made`, which happens once."""
    if not path.exists():
        examples = made(examples_of, total, seed)
        first, unfinished = next(examples), path.with_suffix(".new")
        file = np.lib.format.open_memmap(unfinished, "w+", first.dtype, (total, *first.shape))
        file[0] = first
        for i, example in enumerate(examples, 1):
            file[i] = example
        file.flush()
        unfinished.replace(path)
    return np.asarray(np.load(path, mmap_mode="r"))


def loss(name: str, examples: Array, net: nn.Module, rng: Generator) -> Tensor:
    layout, (side, crops) = NETWORKS[name], _BATCHES[rng.integers(len(_BATCHES))]
    # A crop often touches the border, where the neighbours end.
    room = examples.shape[1] - side
    corners = rng.integers(-4, room + 5, (crops, 2)).clip(0, room)
    chosen = [examples[rng.integers(len(examples)), y : y + side, x : x + side] for y, x in corners]
    batch = tensor_for(net, np.stack(chosen)).permute(0, 3, 1, 2)
    inputs = batch[:, : layout.inputs].float()
    planes = functional.pixel_shuffle(batch[:, layout.inputs :].float().contiguous(), 2)
    outputs = prior.outputs_of(net, inputs)
    alternatives = inputs[:, INPUTS : INPUTS + 4 * layout.alternatives].unflatten(1, (-1, 4))
    moved = functional.pixel_shuffle((outputs[:, OUTPUTS:, None] * alternatives).sum(1), 2)
    return prior.log_error(outputs[:, :OUTPUTS], planes[:, :-1], moved[:, 0] * planes[:, -1])
