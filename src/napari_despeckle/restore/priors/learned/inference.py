"""Running a network with our own kernels, which take a quarter of the usual products."""

from collections.abc import Callable, Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from ...._types import Array
from ....numerics.compiled.simd import LANES, aligned_empty
from ....numerics.convnet import scales, winograd
from ....numerics.convnet.panels import arranged, fastest_type, padded
from ....numerics.convnet.workspace import Workspace
from .architecture import NETWORKS, WIDTHS, network

#: By a layer's name, its weights, their units and its bias, as its kernel reads them.
Prepared = dict[str, tuple[Array, Array, Array]]


def infer(name: str, cells: Array, workspace: Workspace) -> Array:
    """One of the `NETWORKS`, on the calling thread. Its outputs lie in the workspace.

    They and the inputs are (height, width, channels), with whole vectors of channels.
    """
    layers = _Compiled(_prepared(name, fastest_type()), workspace)
    outputs = network(layers, cells, NETWORKS[name].outputs)
    for kernel, arguments in layers.calls:
        kernel(*arguments)
    return outputs


def stored_weights(name: str) -> dict[str, Array]:
    """As torch names and shapes them."""
    with files(__package__).joinpath(f"{name}.npz").open("rb") as file:
        return {key: weights.astype(np.float32) for key, weights in np.load(file).items()}


def _in_whole_vectors(channels: int) -> int:
    return channels + -channels % LANES


def _aligned(values: Array) -> Array:
    copy = aligned_empty(values.shape, values.dtype)
    copy[:] = values
    return copy


def _for_kernel(stored: Mapping[str, Array], layer: str) -> tuple[Array, Array]:
    weights, bias = stored[f"{layer}.weight"], stored[f"{layer}.bias"]
    side = weights.shape[-1]
    if side == 3:
        return winograd.transformed(weights), padded(bias, 0)
    if side == 2:
        return scales.for_descent(weights), bias
    biases = [scales.by_corner(one) for one in (stored[f"{layer}_gate.bias"], bias)]
    return scales.for_ascent(stored[f"{layer}_gate.weight"], weights), np.concatenate(biases)


@cache
def _prepared(name: str, dtype: type) -> Prepared:
    stored, prepared = stored_weights(name), {}
    for layer in {key.split(".")[0].removesuffix("_gate") for key in stored}:
        matrices, bias = _for_kernel(stored, layer)
        weights, units = arranged(matrices, dtype)
        prepared[layer] = _aligned(weights), _aligned(units), _aligned(bias)
    return prepared


class _Compiled:
    """The layers of one pass, on images of (height, width, channels).

    They only list their `calls`. A kernel leaves the caches cold, so Python's work takes several
    times as long between two of them, and all that time it holds the lock.
    """

    def __init__(self, prepared: Prepared, workspace: Workspace) -> None:
        self._prepared, self._workspace = prepared, workspace
        self._scratch = workspace.array("scratch", (3, winograd.scratch_size(max(WIDTHS))))
        self.calls: list[tuple[Callable[..., None], tuple[Any, ...]]] = []
        self._scratch[:] = 0  # Rows that no tile fills are multiplied too.

    def _list(self, kernel: Callable[..., None], name: str, x: Array, *others: Any) -> None:
        self.calls.append((kernel, (x, *self._prepared[name], *others, self._scratch)))

    def _convolve(
        self, name: str, x: Array, out: Array, rectify: bool = False, add: bool = False
    ) -> Array:
        self._list(winograd.convolve, name, x, rectify, add, out)
        return out

    def convolve(self, name: str, x: Array, width: int) -> Array:
        shape = (*x.shape[:2], _in_whole_vectors(width))
        return self._convolve(name, x, self._workspace.array(name, shape))

    def block(self, name: str, x: Array) -> Array:
        hidden = self._workspace.array("hidden", x.shape)
        self._convolve(f"{name}_in", x, hidden, rectify=True)
        return self._convolve(f"{name}_out", hidden, x, add=True)

    def descend(self, name: str, x: Array, width: int) -> Array:
        coarse = self._workspace.array(name, (x.shape[0] // 2, x.shape[1] // 2, width))
        self._list(scales.descend, name, x, coarse)
        return coarse

    def ascend(self, name: str, x: Array, below: Array) -> Array:
        self._list(scales.ascend, name, below, x)
        return x
