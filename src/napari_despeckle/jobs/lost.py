"""Running the filter of `lost` over an image and its result."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..stacks.axes import Axes
from ..stacks.containers import as_lazy, is_lazy
from ..stacks.run import Stack
from ..stacks.tiles import Filter


def paired(stack: Stack, result: Any, noise: Any) -> tuple[Stack, Filter]:
    """The image and its result along a new first axis, and the filter for them."""
    from ..restore.loss import LossFinder  # loads numba

    specs, axes = stack.noise_per_channel(noise), stack.axes
    both = [abs(one) if one.dtype.kind == "c" else one for one in (stack.array, result)]
    if any(map(is_lazy, both)):
        pair = np.stack([as_lazy(one, axes.spatial) for one in both])
    else:
        pair = (np.ma.stack if any(map(np.ma.isMaskedArray, both)) else np.stack)(both)
    has_channels = axes.channel is not None
    channel = None if axes.channel is None else axes.channel + 1
    shifted = Axes(pair.shape, tuple(axis + 1 for axis in axes.spatial), channel)
    finder = LossFinder(specs, len(axes.spatial), int(has_channels), stack.instrument)
    return replace(stack, image=None, array=pair, axes=shifted, packing=None, letters=""), finder


def lost_in(stack: Stack, result: Any, noise: Any) -> Any:
    pair, finder = paired(stack, result, noise)
    lost = pair.filtered(finder)[0]
    return lost if is_lazy(lost) else lost.copy()  # which frees the other half
