"""The operations of `network`, queued for the compiled kernel."""

import math
from functools import cache, lru_cache
from importlib.resources import files

import numpy as np

from ..._types import Array, Mask
from ...numerics.compiled.simd import aligned_empty
from . import layer_kernels
from .constants import NETWORK
from .layer_kernels import CHANNELS, PATCHES
from .network import HEADS, Buffer

# In patches. The furthest that a layer reaches.
_REACH = 2
# The rows that mark the patches of the grid and its usable ones, and the number of all rows.
_INSIDE, _USABLE, _ROWS = 1, 2, 412
# By how far down and across a layer reaches: the first of the three rows that mark its taps.
_TAPS = {(0, 0): 0, (0, 1): 3, (1, 0): 6, (0, 2): 9, (2, 0): 12}
_MARKS = 15


@cache
def weights_of(network: str) -> dict[str, Array]:
    with files(__package__).joinpath(f"{network}.npz").open("rb") as file:
        return {name: w.astype(np.float32) for name, w in np.load(file).items()}


@cache
def _packed(network: str) -> tuple[Array, dict[str, int]]:
    """All weights as the kernel reads them, and where those of each layer start."""
    weights, parts, starts = weights_of(network), list[Array](), {}
    for name in (key.removesuffix(".bias") for key in weights if key.endswith(".bias")):
        matrix = np.column_stack([weights[f"{name}.bias"], weights[f"{name}.weight"]])
        matrix = np.pad(matrix, ((0, -len(matrix) % CHANNELS), (0, 0)))
        starts[name] = sum(part.size for part in parts)
        parts.append(matrix.reshape(-1, CHANNELS, matrix.shape[1]).swapaxes(1, 2).ravel())
    return np.concatenate(parts), starts


@lru_cache(8)
def _marks(shape: tuple[int, ...]) -> Array:
    """The first rows for a grid of this shape, but for that of the usable patches.

    A row holds an odd number of vectors, lest all rows compete for the same lines of the cache.
    """
    count = math.prod(shape)
    vectors = -(-max(count, _REACH * shape[2]) // PATCHES) | 1
    marks = np.zeros((_MARKS, vectors * PATCHES), np.float32)
    marks[_INSIDE, :count] = 1
    _, rows, columns = np.indices(shape).reshape(3, -1)
    for (down, across), first in _TAPS.items():
        for tap in (-1, 1) if down or across else ():
            y, x = rows + tap * down, columns + tap * across
            marks[first + 1 + tap, :count] = (y >= 0) & (y < shape[1]) & (x >= 0) & (x < shape[2])
    return marks


class Layers:
    """The operations on (windows, rows, columns) patches. A value is the `Buffer` that holds it.

    Each buffer has rows of its own in one (channels, patches) array.
    """

    def __init__(self, network: str, usable: Mask) -> None:
        self._network, self._shape = network, usable.shape
        marks = _marks(usable.shape)
        self._rows = aligned_empty((_ROWS, marks.shape[1]))
        self._rows[:_MARKS] = marks
        self._grid(_USABLE)[...] = usable
        self._places: dict[Buffer, int] = {}
        self._free = _MARKS
        self._queue: list[tuple[int, ...]] = []

    def _grid(self, rows: int | slice) -> Array:
        some = self._rows[rows, : math.prod(self._shape)]
        return some.reshape(*some.shape[:-1], *self._shape)

    def _place(self, buffer: Buffer) -> slice:
        """A buffer's rows. They lie between rows of zeros, into which a shifted load may run."""
        if buffer not in self._places:
            self._places[buffer] = first = self._free + 1
            self._free = first + -(-buffer.width // CHANNELS) * CHANNELS
            self._rows[first - 1] = self._rows[self._free] = 0
        return slice(self._places[buffer], self._places[buffer] + buffer.width)

    def _computed(self, x: Buffer) -> Array:
        if self._queue:
            layer_kernels.run(self._rows, _packed(self._network)[0], np.array(self._queue))
            self._queue.clear()
        return self._rows[self._place(x)]

    def given(self, values: Array) -> Buffer:
        """The network's input, from (windows, rows, columns, width)."""
        buffer = Buffer("input", values.shape[-1])
        self._rows[place := self._place(buffer), math.prod(self._shape) :] = 0
        self._grid(place)[...] = values.transpose(3, 0, 1, 2)
        return buffer

    def result(self, x: Buffer) -> Array:
        """The value as (width, windows, rows, columns)."""
        self._computed(x)
        return self._grid(self._place(x)).copy()

    def per_patch(
        self,
        name: str,
        x: Buffer,
        into: Buffer,
        *,
        beside: tuple[int, int] = (0, 0),
        is_hidden: bool = False,
        if_usable: bool = False,
        plus: Buffer | None = None,
    ) -> Buffer:
        assert x != into
        assert plus in (None, into)
        shift, start = beside[0] * self._shape[2] + beside[1], _packed(self._network)[1][name]
        source, target = (self._place(x).start, x.width), (self._place(into).start, into.width)
        mask = _USABLE if if_usable else _INSIDE
        ending = is_hidden, mask, plus is not None
        self._queue.append((*source, shift, start, *target, *ending, _TAPS[beside]))
        return into

    def per_plane(
        self, name: str, parts: list[Array], width: int, is_hidden: bool = False
    ) -> Array:
        weights = weights_of(self._network)
        out = np.einsum("ij,j->i", weights[f"{name}.weight"], np.concatenate(parts))
        out += weights[f"{name}.bias"]
        return np.asarray(np.maximum(out, 0) if is_hidden else out)

    def modulated(self, x: Buffer, gain: Array, shift: Array) -> Buffer:
        rows = self._computed(x)
        rows *= gain[:, None]
        rows += shift[:, None]
        return x

    def pooled(self, logits: Buffer, values: Buffer) -> Array:
        most = NETWORK.most_activation
        weights = np.exp(self._computed(logits).clip(-most, most)) * self._rows[_USABLE]
        shares = self._computed(values).reshape(HEADS, -1, weights.shape[1])
        sums = np.einsum("hvp,hp->hv", shares, weights)
        return np.asarray(sums / (weights.sum(axis=1, keepdims=True) + 1e-3)).ravel()

    def mean(self, x: Buffer) -> Array:
        return np.asarray(self._computed(x).sum(axis=1) / self._rows[_USABLE].sum())
