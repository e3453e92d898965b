"""Which axes are spatial, which one holds channels, and which only count planes."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from .._types import MOST_CHANNELS
from .names import axes_of, letter_of


@dataclass(frozen=True)
class Axes:
    """Arranges an array as (channel, *other axes, *spatial axes), with or without a channel."""

    shape: tuple[int, ...]
    spatial: tuple[int, ...]
    channel: int | None

    @classmethod
    def of(
        cls, shape: tuple[int, ...], channel_axis: Any, ndim: int = 2, names: tuple[Any, ...] = ()
    ) -> "Axes":
        """Those `names` that have a meaning overrule the order of the axes."""
        is_named = len(shape) > 1 and any(letter_of(name) != "Q" for name in names)
        letters = axes_of(names, shape) if is_named else "Q" * len(shape)
        if isinstance(channel_axis, str) and channel_axis in names:
            channel_axis = names.index(channel_axis)
        channel = _channel_axis(shape, channel_axis)
        if is_named and isinstance(channel_axis, str):
            channel = next((letters.index(a) for a in "CS" if a in letters), None)
        others = [axis for axis in range(len(shape)) if axis != channel]
        if len(others) < ndim:
            besides = "" if channel is None else " besides its channel_axis"
            raise ValueError(
                f"image needs at least ndim={ndim} axes{besides}, but has shape {shape}"
            )
        others.sort(key=lambda axis: "ZYX".find(letters[axis]))
        return cls(shape, tuple(sorted(others[-ndim:])), channel)

    @property
    def channels(self) -> int:
        return 1 if self.channel is None else self.shape[self.channel]

    @property
    def depth_may_be_channels(self) -> bool:
        """As in ImageJ's hyperstacks, whose channels lie between z and the plane."""
        depth = self.spatial[0]
        if len(self.spatial) < 3 or self.channel is not None or not depth:
            return False
        return 1 < self.shape[depth] <= MOST_CHANNELS < self.shape[depth - 1]

    @property
    def order(self) -> tuple[int, ...]:
        first = () if self.channel is None else (self.channel,)
        others = (axis for axis in range(len(self.shape)) if axis not in first + self.spatial)
        return (*first, *others, *self.spatial)

    def arrange(self, array: Any) -> Any:
        return array.transpose(self.order)

    def restore(self, array: Any) -> Any:
        return array.transpose(np.argsort(self.order).tolist())


def _channel_axis(shape: tuple[int, ...], given: Any) -> int | None:
    if given is None:
        return None
    if isinstance(given, str) and given == "auto":
        return len(shape) - 1 if len(shape) >= 3 and shape[-1] <= MOST_CHANNELS else None
    accepted = f"'auto', None or an integer from {-len(shape)} to {len(shape) - 1}"
    message = f"channel_axis must be {accepted}, not {given!r}"
    if isinstance(given, bool) or not isinstance(given, Integral | str):
        raise TypeError(message)
    if isinstance(given, str) or not -len(shape) <= int(given) < len(shape):
        raise ValueError(message)
    return int(given) % len(shape)
