"""Writes trained weights into the package."""

from collections import Counter
from pathlib import Path

import numpy as np
import onnx
import torch
from onnx import TensorProto, helper, numpy_helper
from torch import nn

from napari_despeckle._types import Array
from napari_despeckle.restore.priors.learned.architecture import NETWORKS, network

PACKAGE = Path(__file__).parent.parent / "src" / "napari_despeckle"


def _weights(net: nn.Module) -> dict[str, Array]:
    state = net.state_dict().items()
    return {k.removeprefix("layers."): np.ascontiguousarray(v.numpy(), "f2") for k, v in state}


def _path(name: str, package: Path) -> Path:
    folder = ("restore", "priors", "learned") if name in NETWORKS else ("noise", "estimation")
    return package.joinpath(*folder, f"{name}.npz")


def shipped(name: str) -> dict[str, torch.Tensor]:
    """The state of the network of this name, as the package has it."""
    stored = np.load(_path(name, PACKAGE)).items()
    return {f"layers.{key}": torch.from_numpy(value.astype("f4")) for key, value in stored}


def write(net: nn.Module, name: str, package: Path = PACKAGE) -> None:
    weights, path = _weights(net), _path(name, package)
    np.savez(path, **weights)  # type: ignore[arg-type]
    if name in NETWORKS:
        _write_onnx(
            weights, path.with_suffix(".onnx"), NETWORKS[name].inputs, NETWORKS[name].outputs
        )


def _write_onnx(weights: dict[str, Array], path: Path, inputs: int, outputs: int) -> None:
    graph = _Graph()
    ends = [
        [helper.make_tensor_value_info(name, TensorProto.FLOAT, [1, width, "rows", "columns"])]
        for name, width in (("x", inputs), (network(graph, "x", outputs), outputs))
    ]
    stored = [numpy_helper.from_array(value, name) for name, value in weights.items()]
    model = helper.make_model(
        helper.make_graph(graph.nodes, "prior", ends[0], ends[1], stored),
        opset_imports=[helper.make_opsetid("", 13)],
        ir_version=8,
    )
    onnx.save(model, path)


class _Graph:
    """The network's operations, on the names of ONNX values."""

    def __init__(self) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self._counts: Counter[str] = Counter()

    def _node(self, kind: str, *inputs: str, **attributes: object) -> str:
        self._counts[kind] += 1
        name = f"{kind}{self._counts[kind]}"
        self.nodes.append(helper.make_node(kind, inputs, [name], **attributes))  # type: ignore[arg-type]
        return name

    def convolve(self, name: str, x: str, width: int, side: int) -> str:
        parts = (
            self._node("Cast", f"{name}.{p}", to=TensorProto.FLOAT) for p in ("weight", "bias")
        )
        stride = 2 if side == 2 else 1
        return self._node("Conv", x, *parts, pads=[side // 3] * 4, strides=[stride] * 2)

    def relu(self, x: str) -> str:
        return self._node("Relu", x)

    def add(self, a: str, b: str) -> str:
        return self._node("Add", a, b)

    def gate(self, x: str, by: str) -> str:
        return self._node("Add", x, self._node("Mul", x, self._node("Tanh", by)))

    def unfold(self, x: str) -> str:
        return self._node("DepthToSpace", x, blocksize=2, mode="CRD")
