"""Writes trained weights into the package."""

from pathlib import Path

import numpy as np
import torch
from torch import nn

from napari_despeckle._types import Array
from napari_despeckle.restore.priors.learned.architecture import NETWORKS

PACKAGE = Path(__file__).parent.parent / "src" / "napari_despeckle"


def _weights(net: nn.Module) -> dict[str, Array]:
    state = net.state_dict().items()
    return {
        k.removeprefix("layers."): np.ascontiguousarray(v.cpu().numpy(), "f2") for k, v in state
    }


def _path(name: str, package: Path) -> Path:
    folder = ("restore", "priors", "learned") if name in NETWORKS else ("noise", "estimation")
    return package.joinpath(*folder, f"{name}.npz")


def shipped(name: str) -> dict[str, torch.Tensor]:
    """The state of the network of this name, as the package has it."""
    stored = np.load(_path(name, PACKAGE)).items()
    return {f"layers.{key}": torch.from_numpy(value.astype("f4")) for key, value in stored}


def write(net: nn.Module, name: str, package: Path = PACKAGE) -> None:
    np.savez(_path(name, package), **_weights(net))  # type: ignore[arg-type]
