"""``quality="best"`` in 3-D: two passes over the slices.

The first restores each slice with its neighbours, as it would a frame of a movie. The second
revises it, as `volume_encoding` says.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...._threads import pool
from ...._types import Array, Progress, Region
from ....noise.correlation import correlation_per_axis
from ...averaging.combining import combine, in_frame
from ...averaging.frame import Frame
from ...averaging.window import REACH
from ...observed import Observed
from ..base import Prior
from ..linearised import Linearised
from ..tv.volume_tv import VolumeTV
from .architecture import GRID
from .prior import WEAKEST, Learned
from .volume_encoding import REVISION_REACH, Draft, revision


@dataclass(frozen=True)
class LearnedVolume(Prior):
    #: The slices to restore. The others are only their neighbours.
    wanted: range | None = None
    tile = (32, 384, 384)
    at_edges = Learned.at_edges

    @property
    def _in_slices(self) -> Learned:
        correlation = tuple(
            np.delete(correlation_per_axis(self.noise, 3), self.slicing_axis).tolist()
        )
        spacing = tuple(np.delete(self.spacing, self.slicing_axis).tolist())
        noise = replace(self.noise, correlation=correlation)
        return Learned(noise, self.typical, max(self.strength, WEAKEST), spacing)

    @property
    def overlap(self) -> tuple[int, ...]:
        flat = self._in_slices.overlap
        return tuple(REACH if axis == self.slicing_axis else flat for axis in range(3))

    def within(self, core: Region) -> Self:
        return replace(
            self, wanted=range(core[self.slicing_axis].start, core[self.slicing_axis].stop)
        )

    def restore(self, seen: Observed, progress: Progress) -> Array:
        """A volume is often one tile, so its slices share the cores."""
        if min(np.delete(seen.values.shape, self.slicing_axis)) < GRID:
            variational = VolumeTV(self.noise, self.typical, self.strength, self.spacing)
            return variational.restore(seen, progress)
        slices, linear = seen.slices(self.slicing_axis), Linearised(self._in_slices)
        wanted = self.wanted or range(len(slices))
        near = _around(wanted, REVISION_REACH, len(slices))
        drafts = first_pass(linear, slices, near, lambda part: progress(0.6 * part))
        correlation = correlation_per_axis(self.noise, 3)[self.slicing_axis]
        result = np.empty(seen.values.shape, np.float32)

        def revise(k: int) -> None:
            progress(0.6 + 0.4 * k / len(slices))
            _, w, _ = self.likelihood.forward(slices[k].values, lambda plane: plane)
            if k in wanted and k in drafts:
                close = {j - k: one for j, one in drafts.items() if abs(j - k) <= REVISION_REACH}
                revised, channels = revision(slices[k], close, correlation)
                mean = linear.prior.restore_in(revised, channels, lambda _: None)
                scene = linear.scene(linear.prior.likelihood.inverse(mean))
                restored = self.likelihood.stabilised(scene)
                w = w + min(self.strength / WEAKEST, 1) * (restored - w)
            np.moveaxis(result, self.slicing_axis, 0)[k] = w

        list(pool("slices").map(revise, range(len(slices))))
        return result


def _around(planes: range, reach: int, count: int) -> range:
    return range(max(planes.start - reach, 0), min(planes.stop + reach, count))


def first_pass(
    linear: Linearised[Learned], slices: list[Observed], wanted: range, progress: Progress
) -> dict[int, Draft]:
    """For those of the wanted slices that hold data."""
    prior = linear.prior
    frames = {
        k: Frame.of(linear.variable.forward(one.values), one.valid)
        for k, one in enumerate(slices)
        if one.valid is None or one.valid.any()
    }

    def draft(k: int) -> Draft:
        own = in_frame(slices[k], frames[k])
        neighbours = {j - k: frame for j, frame in frames.items() if 0 < abs(j - k) <= REACH}

        def tick(_: float) -> None:
            progress(k / len(slices))

        mean, context = combine(prior, own, frames[k], neighbours, tick)
        return Draft.of(own, prior.restore_with(mean, context, tick), prior.likelihood)

    present = [k for k in wanted if k in frames]
    return dict(zip(present, pool("slices").map(draft, present), strict=True))
