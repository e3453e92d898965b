"""``joint_axis="auto"``: the axis along which the planes help each other most."""

from functools import partial

from .._notes import collected
from .._types import Progress
from ..restore.denoiser import Denoiser
from ..restore.series.denoiser import JointDenoiser
from ..stacks.containers import is_lazy
from ..stacks.holes import Pixels
from ..stacks.pool import results_of
from ..stacks.run import Stack
from ..stacks.sample import sample_of
from .stains import may_hold_stains

#: The largest part of a plane or a volume on which an axis is tried.
_TRIAL_SIDES = {2: (256, 256), 3: (8, 128, 128)}
#: An axis must lower the variance of the noise by this factor.
_LEAST_HELP = 1.25


def most_helpful(alone: Denoiser, stack: Stack) -> int | None:
    """Its place in a plane's index.

    An axis that may hold stains is never taken. A lone, long axis needs no trial, since planes that
    cannot help are left out anyway.
    """
    counts = stack.axes.arrange(stack.array).shape[: -len(alone.tile)]
    candidates = [
        JointDenoiser(alone, along, count)
        for along, count in enumerate(counts)
        if count > 1 and not may_hold_stains(alone, stack, along)
    ]
    if len(candidates) == 1 and not candidates[0].may_be_colours:
        return candidates[0].along
    worth = {one.along: _effective_planes(one, stack) for one in candidates}
    helpful = [along for along in worth if worth[along] >= _LEAST_HELP]
    return max(helpful, key=worth.__getitem__, default=None)


def _effective_planes(joint: JointDenoiser, stack: Stack) -> float:
    """For the middle plane of the stack, on a part in its middle."""
    planes, ndim, along = stack.axes.arrange(stack.array), len(joint.tile), joint.along
    middle = [count // 2 for count in planes.shape[:-ndim]]
    first, stop = max(middle[along] - joint.margin, 0), middle[along] + joint.margin + 1
    part = [
        slice(max((size - side) // 2, 0), (size + side) // 2)
        for size, side in zip(planes.shape[-ndim:], _TRIAL_SIDES[ndim], strict=True)
    ]
    block = planes[*middle[:along], first:stop, *middle[along + 1 :], *part]
    block = block.compute() if is_lazy(block) else block

    def plan(k: int, tick: Progress) -> object:
        index = (*middle[:along], first + k, *middle[along + 1 :])
        return joint.plan(sample_of(block[k], stack.nodata), index, True, tick)

    with collected():  # the run itself will say what is doubtful about the whole planes
        plans = results_of({k: partial(plan, k) for k in range(len(block))}, None)
    pixels = [Pixels.read(plane, stack.nodata) for plane in block]
    tiles = [(one.values, one.valid) for one in pixels]
    return joint.worth(tiles, [*plans.values()], middle[along] - first)
