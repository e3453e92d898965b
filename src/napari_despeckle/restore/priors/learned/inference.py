"""Running the network: in ONNX Runtime, or in NumPy where that does not load.

On Windows it does not once PyQt5 has been imported.
"""

import os
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from ...._types import Array
from .architecture import NETWORKS, network
from .encoding import unfold


def infer(name: str, inputs: Array) -> Array:
    """One of the `NETWORKS` on (channels, height, width), on the calling thread."""
    session = _session(name)
    if session is None:
        return network(_NumPy(_weights(name)), inputs, NETWORKS[name].outputs)
    return np.asarray(session.run(None, {"x": inputs[None]})[0][0])


@cache
def _session(name: str) -> Any:
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    try:
        import onnxruntime
    except (ImportError, OSError):
        return None
    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    # These would keep the memory of every shape of tile that has been seen.
    options.enable_cpu_mem_arena = options.enable_mem_pattern = False
    model = files(__package__).joinpath(f"{name}.onnx").read_bytes()
    return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])


@cache
def _weights(name: str) -> dict[str, Array]:
    with files(__package__).joinpath(f"{name}.npz").open("rb") as file:
        return {key: weights.astype(np.float32) for key, weights in np.load(file).items()}


@dataclass(frozen=True)
class _NumPy:
    weights: dict[str, Array]

    def convolve(self, name: str, x: Array, width: int, side: int) -> Array:
        weights, stride, margin = self.weights[f"{name}.weight"], 2 if side == 2 else 1, side // 3
        _, rows, columns = x.shape
        padded = np.pad(x, ((0, 0), (margin, margin), (margin, margin)))
        out = np.empty((width, rows // stride, columns // stride), np.float32)
        out[:] = self.weights[f"{name}.bias"][:, None, None]
        for i, j in np.ndindex(side, side):
            shifted = padded[:, i : i + rows : stride, j : j + columns : stride]
            out += np.tensordot(weights[:, :, i, j], shifted, 1)
        return out

    def relu(self, x: Array) -> Array:
        return np.asarray(np.maximum(x, 0, out=x))

    def add(self, a: Array, b: Array) -> Array:
        return np.asarray(a + b)

    def gate(self, x: Array, by: Array) -> Array:
        return np.asarray(x * (1 + np.tanh(by)))

    def unfold(self, x: Array) -> Array:
        return unfold(x)
