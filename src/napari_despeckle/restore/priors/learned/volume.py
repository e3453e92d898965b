"""``quality="best"`` in 3-D: each slice is restored with its neighbours, as a frame of a movie is.

A surface that crosses the slices at a slant moves from one to the next, and the flow follows it.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...._threads import pool
from ...._types import Array, Progress, Region
from ....noise.correlation import correlation_per_axis
from ...fusion.frame import Frame
from ...fusion.linear import linear_values
from ...fusion.restoring import restored_among
from ...observed import Observed
from ..base import Prior
from ..tv.volume_tv import VolumeTV
from .architecture import GRID
from .prior import Learned

#: Spacings within this factor count as equal.
_SAME_SPACING = 1.2


@dataclass(frozen=True)
class LearnedVolume(Prior):
    #: The slices to restore. The others are only their neighbours.
    wanted: range | None = None
    tile = (32, 384, 384)
    at_edges = Learned.at_edges

    @property
    def _across(self) -> int:
        """The axis along which it is sliced: the first, unless another is plainly coarser."""
        coarsest = int(np.argmax(self.spacing))
        return coarsest if self.spacing[coarsest] > _SAME_SPACING * self.spacing[0] else 0

    @property
    def _in_slices(self) -> Learned:
        correlation = tuple(np.delete(correlation_per_axis(self.noise, 3), self._across).tolist())
        spacing = tuple(np.delete(self.spacing, self._across).tolist())
        noise = replace(self.noise, correlation=correlation)
        return Learned(noise, self.typical, self.strength, spacing)

    @property
    def overlap(self) -> tuple[int, ...]:
        flat = self._in_slices.overlap
        return tuple(Learned.reach if axis == self._across else flat for axis in range(3))

    def within(self, core: Region) -> Self:
        return replace(self, wanted=range(core[self._across].start, core[self._across].stop))

    def restore(self, seen: Observed, progress: Progress) -> Array:
        if min(np.delete(seen.values.shape, self._across)) < GRID:
            variational = VolumeTV(self.noise, self.typical, self.strength, self.spacing)
            return variational.restore(seen, progress)
        turned = (None if part is None else part.swapaxes(0, self._across) for part in seen)
        slices, prior = Observed(*turned).slices(), self._in_slices  # type: ignore[arg-type]
        domain, count = self.family.domain, len(slices)
        frames = [Frame.of(linear_values(one.values, domain), one.valid) for one in slices]

        def restored(k: int) -> Array:
            if slices[k].valid is not None and not np.any(slices[k].valid):
                return np.zeros(slices[k].values.shape, np.float32)
            if k not in wanted:
                return self.likelihood.stabilised(slices[k].values)
            near = range(max(k - prior.reach, 0), min(k + prior.reach + 1, count))
            neighbours = {j - k: frames[j] for j in near if j != k}
            own = Observed(*(None if part is None else part.copy() for part in slices[k]))  # type: ignore[arg-type]
            scene = restored_among(prior, own, frames[k], neighbours, lambda _: progress(k / count))
            return self.likelihood.stabilised(scene)

        # A volume is often one tile, so its slices share the cores.
        w, wanted = np.empty(seen.values.shape, np.float32), self.wanted or range(count)
        for k, result in enumerate(pool("slices").map(restored, range(count))):
            w.swapaxes(0, self._across)[k] = result
        return w
