"""Training the network behind ``quality="best"`` for movies and volumes.

Aligning the planes costs more than a step of training, so its results are stored, and each step
takes crops of them.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from napari_despeckle._types import Array, Mask
from napari_despeckle.noise.correlation import correlation_per_axis
from napari_despeckle.noise.families import family_of
from napari_despeckle.restore.fusion.frame import Frame
from napari_despeckle.restore.fusion.linear import Linear, linear_values
from napari_despeckle.restore.observed import Observed
from napari_despeckle.restore.priors.learned.architecture import (
    ALTERNATIVES,
    INPUTS,
    OUTPUTS,
    STACK_INPUTS,
)
from napari_despeckle.restore.priors.learned.encoding import encode, folded
from napari_despeckle.restore.priors.learned.prior import Learned

from . import export, movies, prior, solids
from .detectors import scanner
from .drawing import SIDE, clouds
from .noises import Observation, observe, scene_for

RATE = 0.003
#: How many stacks are drawn, their side, and how many planes of each become examples.
STACKS, _SIDE, _TARGETS = 6000, 128, 3
_FAMILIES = {
    **{"gaussian": 0.45, "poisson": 0.34, "mixed": 0.03},
    **{"intensity": 0.04, "amplitude": 0.06, "ultrasound": 0.08},
}
_KINDS = {"movie": 0.42, "volume": 0.52, "unrelated": 0.03, "empty": 0.03}
#: The side, in cells, and the number of the crops in a batch.
_BATCHES = ((32, 16), (32, 16), (48, 7))
#: The planes of `prior.loss_planes`, and the deviation of the plane's own noise.
_PLANES = 7


class Network(prior.Network):
    """It starts as the network for planes, which knows nothing of the further channels."""

    def __init__(self) -> None:
        super().__init__("stack_prior")
        with torch.no_grad():
            for name, weights in export.shipped("prior").items():
                self.get_parameter(name).zero_()[tuple(map(slice, weights.shape))] = weights


def _clean(rng: Generator, scenes: dict[str, Array], kind: str, family: str) -> Array:
    planes = int(rng.choice([2, 3, 5, 8, 12, 15], p=[0.04, 0.04, 0.07, 0.15, 0.35, 0.35]))
    if kind == "empty":
        return np.full((planes, _SIDE, _SIDE), rng.uniform(0.05, 0.8), "f4")
    if kind == "volume":
        return solids.volume(rng, planes, _SIDE)
    draw = movies.movie if kind == "movie" else movies.unrelated
    return draw(rng, partial(scene_for, rng, scenes, family, SIDE), planes, _SIDE)


def _holes(rng: Generator, planes: int) -> list[Mask | None]:
    """Mostly none. Else the same in each plane, or others."""
    if rng.random() > 0.1:
        return [None] * planes
    share = 0.3 * rng.random() ** 3 * (rng.random() < 0.4)

    def one() -> Mask:
        if share:
            return np.asarray(rng.random((_SIDE, _SIDE)) > share)
        return clouds(rng, rng.uniform(1.5, 4), _SIDE) < rng.uniform(0, 1.5)

    return [one()] * planes if rng.random() < 0.5 else [one() for _ in range(planes)]


def _example(
    rng: Generator, seen: Observation, frames: list[Frame], k: int, valid: Mask | None, empty: bool
) -> Array:
    """The network's input for plane k, and under it the folded planes that `loss` needs."""
    family = family_of(seen.model)
    linear, told = Linear(family), prior.as_estimated(rng, seen)
    model = replace(linear.model, correlation=told.correlation)
    sigma = np.full((_SIDE, _SIDE), told.relative_sigma, "f4")
    learned = Learned(model, 0.4)
    near = {j - k: one for j, one in enumerate(frames) if 0 < abs(j - k) <= learned.reach}
    own = Observed(frames[k].values(), valid, sigma)
    fused, context = learned.fused(own, frames[k], near, lambda _: None)
    likelihood, correlation = learned.likelihood, correlation_per_axis(model, 2)
    encoded = encode(likelihood, fused.values, valid, fused.relative_sigma, correlation)
    clean = linear.gain * linear_values(seen.clean[k], family.domain)
    planes = prior.loss_planes(likelihood, encoded, clean, valid, sigma, empty)
    return np.concatenate([encoded.inputs, context.inputs, *map(folded, planes), folded(sigma)])


def examples_of(rng: Generator, scenes: dict[str, Array]) -> list[Array]:
    """Those of one stack."""
    family = str(rng.choice(list(_FAMILIES), p=list(_FAMILIES.values())))
    kind = str(rng.choice(list(_KINDS), p=list(_KINDS.values())))
    clean = np.maximum(_clean(rng, scenes, kind, family), 1e-3).astype("f4")
    if family == "poisson" and kind != "empty" and rng.random() < 0.12:
        seen = scanner(rng, clean)
    else:
        seen = observe(rng, clean, family, uneven=0.1, faint=0.15)
    domain, holes = family_of(seen.model).domain, _holes(rng, len(clean))
    frames = [
        Frame.of(linear_values(plane, domain), valid)
        for plane, valid in zip(seen.noisy, holes, strict=True)
    ]
    targets = rng.choice(len(clean), _TARGETS, replace=len(clean) < _TARGETS)
    return [_example(rng, seen, frames, k, holes[k], kind == "empty") for k in targets]


def examples(scenes: dict[str, Array], count: int, into: Array | None = None) -> Array:
    """(examples, rows, columns, channels) for so many stacks."""
    into = np.empty(_shape(count), "f2") if into is None else into
    for i in range(count):
        made = np.stack(examples_of(np.random.default_rng([2, i]), scenes))
        into[_TARGETS * i : _TARGETS * (i + 1)] = np.moveaxis(made, 1, -1).clip(-6e4, 6e4)
    return into


def _shape(count: int) -> tuple[int, ...]:
    return _TARGETS * count, _SIDE // 2, _SIDE // 2, STACK_INPUTS + 4 * _PLANES


def data(folder: Path, scenes: dict[str, Array]) -> Array:
    path, unfinished = folder / "stacks.npy", folder / "stacks.new"
    if not path.exists():
        examples(scenes, STACKS, np.lib.format.open_memmap(unfinished, "w+", "f2", _shape(STACKS)))
        unfinished.replace(path)
    return np.asarray(np.load(path, mmap_mode="r"))


def loss(stored: Array, net: nn.Module, rng: Generator) -> Tensor:
    side, count = _BATCHES[rng.integers(len(_BATCHES))]
    # A crop often touches the border, where the neighbours end.
    corners = rng.integers(-4, stored.shape[1] - side + 5, (count, 2)).clip(
        0, stored.shape[1] - side
    )
    crops = [stored[rng.integers(len(stored)), y : y + side, x : x + side] for y, x in corners]
    batch = torch.from_numpy(np.stack(crops)).permute(0, 3, 1, 2)
    inputs = batch[:, :STACK_INPUTS].float()
    planes = functional.pixel_shuffle(batch[:, STACK_INPUTS:].float().contiguous(), 2)
    outputs = prior.outputs_of(net, inputs)
    alternatives = inputs[:, INPUTS : INPUTS + 4 * ALTERNATIVES].unflatten(1, (ALTERNATIVES, 4))
    moved = functional.pixel_shuffle((outputs[:, OUTPUTS:, None] * alternatives).sum(1), 2)
    return prior.log_error(outputs[:, :OUTPUTS], planes[:, :-1], moved[:, 0] * planes[:, -1])
