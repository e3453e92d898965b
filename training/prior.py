"""Training the network behind ``quality="best"``."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from scipy import ndimage
from torch import Tensor, nn
from torch.nn import functional

from napari_despeckle._types import Array, Mask
from napari_despeckle.noise.correlation import correlation_per_axis
from napari_despeckle.noise.families import family_of
from napari_despeckle.noise.likelihood import Likelihood
from napari_despeckle.restore.priors.learned.architecture import NETWORKS, STRIDE, network
from napari_despeckle.restore.priors.learned.encoding import Encoded, encode

from .detectors import camera, scanner
from .drawing import clouds, log_uniform
from .noises import Observation, dark_rim, observe, scene_for
from .optimising import PRECISION, tensor_for

RATE = 0.006
_FAMILIES = {
    **{"gaussian": 0.3, "poisson": 0.23, "mixed": 0.06},
    **{"intensity": 0.11, "amplitude": 0.24, "ultrasound": 0.06},
}
#: The share of photon noise that comes through the detector of a microscope.
_MICROSCOPES = 0.2
#: The share of speckle that falls on faint spots, which it would otherwise erase.
_FAINT_SPOTS = 0.05
#: The side and the number of the crops in a batch. Large ones teach it what lies far from a border.
_BATCHES = ((64, 24), (96, 11))


class Network(nn.Module):
    def __init__(self, name: str = "prior") -> None:
        super().__init__()
        self.layers, self.layout = nn.ModuleDict(), NETWORKS[name]
        self.forward(torch.zeros(1, self.layout.inputs, STRIDE, STRIDE))
        self.to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def convolve(self, name: str, x: Tensor, width: int, side: int = 3) -> Tensor:
        if name not in self.layers:
            layer = nn.Conv2d(x.shape[1], width, side, 2 if side == 2 else 1, side // 3)
            layer.weight.data *= 0.1 if name.endswith(("out", "tail", "gate")) else 1
            self.layers[name] = layer
        result: Tensor = self.layers[name](x)
        return result

    def block(self, name: str, x: Tensor) -> Tensor:
        hidden = self.convolve(f"{name}_in", x, x.shape[1]).relu_()
        return x + self.convolve(f"{name}_out", hidden, x.shape[1])

    def descend(self, name: str, x: Tensor, width: int) -> Tensor:
        return self.convolve(name, x, width, side=2)

    def ascend(self, name: str, x: Tensor, below: Tensor) -> Tensor:
        gate, addition = (
            functional.pixel_shuffle(self.convolve(one, below, 4 * x.shape[1], side=1), 2)
            for one in (f"{name}_gate", name)
        )
        return torch.addcmul(x, x, gate.tanh()) + addition

    def forward(self, x: Tensor) -> Tensor:
        return network(self, x, self.layout.outputs)


def _holes(rng: Generator, side: int) -> Mask | None:
    kind = rng.random()
    if kind < 0.04:
        return np.asarray(rng.random((side, side)) > 0.3 * rng.random() ** 3)
    return clouds(rng, rng.uniform(1.5, 4), side) < rng.uniform(0, 1.5) if kind < 0.09 else None


def _with_dark_rim(rng: Generator, seen: Observation) -> Observation:
    rim, dark, values = dark_rim(rng, seen.clean, family_of(seen.model).name)
    clean, noisy = np.where(rim, dark, seen.clean), np.where(rim, values, seen.noisy)
    return replace(seen, clean=clean.astype("f4"), noisy=noisy)


def _faint_spots(rng: Generator, side: int) -> Array:
    """Level ground with spots of like size, about as high as coarse speckle's own."""
    width, spacing = log_uniform(rng, 1, 2.5), log_uniform(rng, 12, 35)
    heights = log_uniform(rng, 0.25, 0.9) * rng.lognormal(0, 0.2, (side, side))
    spots = ndimage.gaussian_filter(heights * (rng.random((side, side)) < spacing**-2), width)
    return np.asarray(rng.uniform(0.1, 0.6) * (1 + 2 * np.pi * width**2 * spots), "f4")


def _scene(rng: Generator, scenes: dict[str, Array], family: str, side: int) -> Array:
    is_speckle = family in ("intensity", "amplitude")
    if is_speckle and rng.random() < _FAINT_SPOTS:
        return _faint_spots(rng, side)
    return scene_for(rng, scenes, family, side)


def _example(rng: Generator, scenes: dict[str, Array], side: int) -> tuple[Array, Array]:
    """The network's input, and the planes that `loss` needs."""
    family = str(rng.choice(list(_FAMILIES), p=list(_FAMILIES.values())))
    # Empty scenes teach it to invent nothing, and most where it has learnt to expect beads.
    is_empty = rng.random() < (0.08 if family == "poisson" else 0.03)
    scene = (
        np.full((side, side), rng.uniform(0.05, 0.8), "f4")
        if is_empty
        else _scene(rng, scenes, family, side)
    )
    if family == "poisson" and rng.random() < _MICROSCOPES:
        seen = (scanner if rng.random() < 0.5 else camera)(rng, scene)
    else:
        seen = observe(rng, scene, family, uneven=0.1, faint=0.15)
    if family in ("intensity", "amplitude") and not is_empty and rng.random() < 0.06:
        seen = _with_dark_rim(rng, seen)
    valid, told = _holes(rng, side), as_estimated(rng, seen)
    likelihood = family_of(seen.model).likelihood(0.4)
    noisy = (seen.noisy if valid is None else seen.noisy * valid).astype("f4")
    encoded = encode(likelihood, noisy, valid, *told)
    # The error of an intensity counts as that of its amplitude.
    weight = 1 / np.sqrt(seen.clean) if family == "intensity" else 1.0
    planes = loss_planes(
        likelihood, encoded, seen.clean, valid, told.relative_sigma, is_empty, weight
    )
    return encoded.inputs, planes


class Told(NamedTuple):
    relative_sigma: Array | float
    correlation: tuple[float, ...]


def as_estimated(rng: Generator, seen: Observation) -> Told:
    """A blind estimate is never exact, and that of a map less so."""
    error = rng.normal(0, 0.03 if np.ndim(seen.relative_sigma) == 0 else 0.08)
    fresh = 1 - np.array(correlation_per_axis(seen.model, 2))
    correlation = np.clip(1 - fresh * np.exp(rng.normal(0, 0.04, 2)), 0, 0.99)
    correlation *= np.any(seen.model.correlation)
    return Told(seen.relative_sigma * float(np.exp(error)), tuple(correlation))


def loss_planes(
    likelihood: Likelihood,
    encoded: Encoded,
    clean: Array,
    valid: Mask | None,
    relative_sigma: Array | float,
    is_empty: bool,
    weight: Array | float = 1.0,
) -> Array:
    """What `log_error` needs to turn outputs into errors, in deviations of the plane's noise."""
    truth = likelihood.stabilised(clean)
    # The image's error is u' (exp(c d) - 1) / c for an error d in w: for speckle exactly so.
    slope = weight * (likelihood.inverse(truth + 0.05) - likelihood.inverse(truth - 0.05))
    slope = np.minimum(slope, 6 * np.median(slope)) * (True if valid is None else valid)
    slope /= np.sqrt(np.mean((slope * relative_sigma) ** 2))
    bend = np.maximum(likelihood.curvature(truth), 1e-3)
    planes = encoded.pilot - truth, encoded.sigma, encoded.detail, slope, bend, is_empty
    return np.stack(np.broadcast_arrays(*planes), dtype="f4")


def data(folder: Path, scenes: dict[str, Array], seed: int, workers: int) -> dict[str, Array]:
    """What `loss` draws from. Each step makes examples of its own."""
    return scenes


def held_out(scenes: dict[str, Array], count: int, seed: int) -> dict[str, Array]:
    return scenes


def loss(scenes: dict[str, Array], net: nn.Module, rng: Generator) -> Tensor:
    side, count = _BATCHES[rng.integers(len(_BATCHES))]
    examples = [_example(rng, scenes, side) for _ in range(count)]
    inputs, planes = (tensor_for(net, np.stack(part)) for part in zip(*examples, strict=True))
    return log_error(outputs_of(net, inputs), planes)


def outputs_of(net: nn.Module, inputs: Tensor) -> Tensor:
    with torch.autocast(inputs.device.type, torch.bfloat16, enabled=PRECISION is torch.bfloat16):
        outputs: Tensor = net(inputs.contiguous(memory_format=torch.channels_last))
    return outputs.float()


def log_error(outputs: Tensor, planes: Tensor, addition: Tensor | float = 0.0) -> Tensor:
    """The mean logarithm of each example's squared error, so that each counts in decibels."""
    offset, share = functional.pixel_shuffle(outputs.contiguous(), 2).unbind(1)
    start, relative_sigma, detail, slope, bend, is_empty = planes.unbind(1)
    bent = bend * (start + relative_sigma * offset + share * detail + addition)
    held = bent.clamp(-1.5, 1.5)  # beyond this, the error goes on as a line
    error = slope * (torch.expm1(held) + (bent - held) * held.exp()) / bend
    # A false spot is too small to weigh in the squared error, so its fourth power counts as well.
    spots = ((is_empty * error).pow(4).mean((1, 2)) + 1e-6).sqrt() - 1e-3
    return (error.square().mean((1, 2)) + 0.5 * spots + 0.005).log().mean()
