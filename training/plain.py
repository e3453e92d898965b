"""The estimator network's operations in plain torch or NumPy. Tests hold the kernel to them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from napari_despeckle.noise.estimation.constants import NETWORK
from napari_despeckle.noise.estimation.network import HEADS, Buffer

_GRID = (-4, -3, -2)


@dataclass(frozen=True)
class Plain:
    """A value is (..., windows, rows, columns, width), or for a plane (..., width)."""

    #: numpy or torch.
    xp: Any
    #: Takes a layer's name, its input and its width, and applies its weights to the last axis.
    dense: Callable[[str, Any, int], Any]
    usable: Any

    def per_patch(
        self,
        name: str,
        x: Any,
        into: Buffer,
        *,
        beside: tuple[int, int] = (0, 0),
        is_hidden: bool = False,
        if_usable: bool = False,
        plus: Any = None,
    ) -> Any:
        x = self._beside(x.swapaxes(-2, -3), beside[0]).swapaxes(-2, -3)
        out = self.per_plane(name, [self._beside(x, beside[1])], into.width, is_hidden)
        out = out * self.usable if if_usable else out
        return out if plus is None else plus + out

    def _beside(self, x: Any, reach: int) -> Any:
        if not reach:
            return x
        join, zeros = self.xp.concatenate, self.xp.zeros_like(x[..., :reach, :])
        left = join([zeros, x[..., :-reach, :]], axis=-2)
        right = join([x[..., reach:, :], zeros], axis=-2)
        return join([left, x, right], axis=-1)

    def per_plane(self, name: str, parts: list[Any], width: int, is_hidden: bool = False) -> Any:
        out = self.dense(
            name, self.xp.concatenate(parts, axis=-1) if parts[1:] else parts[0], width
        )
        return out.clip(min=0) if is_hidden else out

    def modulated(self, x: Any, gain: Any, shift: Any) -> Any:
        return x * gain[..., None, None, None, :] + shift[..., None, None, None, :]

    def mean(self, x: Any) -> Any:
        return x.sum(_GRID) / self.usable.sum(_GRID)

    def pooled(self, logits: Any, values: Any) -> Any:
        most = NETWORK.most_activation
        weights = self.xp.exp(logits.clip(min=-most, max=most)) * self.usable
        shares = values.reshape(*values.shape[:-1], HEADS, -1)
        sums = (weights[..., None] * shares).sum((-5, -4, -3))
        means = sums / (weights.sum(_GRID)[..., None] + 1e-3)
        return means.reshape(*means.shape[:-2], -1)
