"""Which axes are spatial, which one holds channels, and which only count planes."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

MOST_CHANNELS = 4


@dataclass(frozen=True)
class Axes:
    """Arranges an array as (channel, *other axes, rows, columns), with or without a channel."""

    channel: int | None
    channels: int

    @classmethod
    def of(cls, shape: tuple[int, ...], channel_axis: Any) -> "Axes":
        channel = _channel_axis(shape, channel_axis)
        if len(shape) - (channel is not None) < 2:
            besides = "" if channel is None else " besides its channel_axis"
            raise ValueError(f"image needs at least ndim=2 axes{besides}, but has shape {shape}")
        return cls(channel, 1 if channel is None else shape[channel])

    def arrange(self, array: Any) -> Any:
        return array if self.channel is None else np.moveaxis(array, self.channel, 0)

    def restore(self, array: Any) -> Any:
        return array if self.channel is None else np.moveaxis(array, 0, self.channel)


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
