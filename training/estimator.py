"""Training the network that estimates an image's noise."""

from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from napari_despeckle._types import Array
from napari_despeckle.noise.estimation.constants import NETWORK
from napari_despeckle.noise.estimation.features import COUNT, PatchGrid
from napari_despeckle.noise.estimation.network import (
    CLASSES,
    LOG_CORRELATION,
    LOG_LOOKS,
    MODULATIONS,
    VARIES,
    predict,
)
from napari_despeckle.noise.patch_noise import SIDE

from .optimising import PRECISION
from .pictures import picture
from .plain import Plain

RATE = 0.012
_FAMILIES = {
    **{"clean": 0.08, "gaussian": 0.12, "poisson": 0.25, "mixed": 0.05},
    **{"intensity": 0.15, "amplitude": 0.14, "ultrasound": 0.21},
}
#: A batch's images, and their windows along an axis and patches along a window's side.
_BATCHES = ((14, 1, 32), (14, 1, 32), (20, 3, 9), (40, 1, 18), (80, 1, 8))


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.ModuleDict()
        self(torch.zeros(1, 1, 3, 3, COUNT))

    def _dense(self, name: str, x: Tensor, width: int) -> Tensor:
        if name not in self.layers:
            self.layers[name] = nn.Linear(x.shape[-1], width)
        with torch.autocast(
            "cpu", torch.bfloat16, enabled=x.ndim > 2 and PRECISION is torch.bfloat16
        ):
            result: Tensor = self.layers[name](x if x.ndim > 2 else x.float())
        return result if x.ndim > 2 else result.to(PRECISION) if name in MODULATIONS else result

    def forward(self, x: Tensor) -> tuple[Tensor, ...]:
        return predict(Plain(torch, self._dense, x[..., -1:].to(PRECISION)), x.to(PRECISION))


def examples(scenes: dict[str, Array], count: int, seed: int = 0) -> dict[str, Array]:
    """Per patch: its features, log deviation and log relative sigma. Per image: its numbers."""
    patches, planes = [], []
    for i in range(count):
        rng = np.random.default_rng([2, seed, i])
        made = picture(rng, scenes, str(rng.choice(list(_FAMILIES), p=list(_FAMILIES.values()))))
        grid = PatchGrid(made.noisy[None])
        if grid.usable.sum() < 100:
            continue
        scale = grid.scale
        logs = [
            np.log(np.mean(plane.reshape(grid.shape[1], SIDE, -1, SIDE) ** 2, (1, 3)))[..., None]
            / 2
            for plane in (made.deviation / scale.unit, made.relative_sigma)
        ]
        patches.append(np.concatenate([grid.own_features[0], *logs], -1, dtype="f2"))
        log_correlation = -np.log1p(-np.minimum(made.correlation, 0.99))
        planes.append([CLASSES.index(made.family), *log_correlation, np.log(made.looks)])
    return {"patches": np.stack(patches), "planes": np.array(planes, "f4")}


def data(folder: Path, scenes: dict[str, Array], seed: int = 0) -> dict[str, Array]:
    """What `loss` draws from. It is made once, and kept in the folder."""
    path = folder / "estimator.npz"
    if not path.exists():
        np.savez(path, **examples(scenes, 22_000, seed))  # type: ignore[arg-type]
    return dict(np.load(path))


def loss(data: dict[str, Array], net: nn.Module, rng: Generator) -> Tensor:
    count, windows, side = _BATCHES[rng.integers(len(_BATCHES))]
    chosen, span = rng.integers(len(data["planes"]), size=count), windows * side
    top, left = rng.integers(data["patches"].shape[1] - span + 1, size=2)
    crops = torch.from_numpy(data["patches"][chosen, top : top + span, left : left + span]).float()
    crops = crops.reshape(count, windows, side, windows, side, -1).swapaxes(2, 3).flatten(1, 2)
    crops = crops.flip([axis for axis in (2, 3) if rng.random() < 0.5])
    truth = torch.from_numpy(data["planes"][chosen])
    patches, plane, _ = (part.float() for part in net(crops[..., :COUNT]))
    usable, deviation, relative_sigma = crops[..., COUNT - 1 :].unbind(-1)

    # The likelihood of a Laplace distribution, whose width the network gives too.
    guess, log_error = patches.unbind(-1)
    error = log_error.clamp(*NETWORK.log_error).exp() + NETWORK.least_error
    misfit = ((guess - deviation).abs() / error + error.log()) * usable
    mean = (relative_sigma * usable).sum((1, 2, 3), True) / (usable.sum((1, 2, 3), True) + 1)
    spread = (
        ((relative_sigma - mean) ** 2 * usable).sum((1, 2, 3)) / (usable.sum((1, 2, 3)) + 1)
    ).sqrt()
    is_scan = truth[:, 0] == CLASSES.index("ultrasound")
    total: Tensor = (
        misfit.sum() / usable.sum()
        + functional.cross_entropy(plane[:, : len(CLASSES)], truth[:, 0].long())
        + 2 * functional.smooth_l1_loss(plane[:, LOG_CORRELATION], truth[:, 1:3], beta=0.05)
        + ((plane[:, LOG_LOOKS] - truth[:, 3]) ** 2 * is_scan).mean()
        + 0.7
        * functional.binary_cross_entropy_with_logits(
            plane[:, VARIES], (spread / 0.08 - 0.7).clamp(0, 1)
        )
    )
    return total
