"""``quality="best"`` in 3-D: two passes over the slices.

The first restores each slice with its neighbours, as it would a frame of a movie. The second
revises it, as `volume_encoding` says. That needs less of a tile's margin, of which the rest keeps
the first estimate.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Self, TypeVar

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

T = TypeVar("T")

#: In pixels: how much less of a margin each pass needs than a plane does.
_SPARED_IN_FIRST, _SPARED_IN_SECOND = GRID, 3 * GRID
#: The motion to slices beyond this lag is followed at half the resolution. They count for little.
_FINE_REACH = 4


@dataclass(frozen=True)
class LearnedVolume(Prior):
    #: The region to restore. Slices beyond it are only its neighbours.
    core: Region | None = None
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
        flat = self._in_slices.overlap - _SPARED_IN_FIRST
        return tuple(REACH if axis == self.slicing_axis else flat for axis in range(3))

    def within(self, core: Region) -> Self:
        return replace(self, core=core)

    def _revised_region(self, shape: tuple[int, ...]) -> Region:
        """The part of each slice that the second pass works on. It keeps to the network's grid."""
        if not self.core:
            return tuple(slice(0, side) for side in shape)
        margin = self._in_slices.overlap - _SPARED_IN_SECOND
        sides = (one for axis, one in enumerate(self.core) if axis != self.slicing_axis)
        return tuple(
            slice(max(one.start - margin, 0) // GRID * GRID, min(one.stop + margin, side))
            for one, side in zip(sides, shape, strict=True)
        )

    def restore(self, seen: Observed, progress: Progress) -> Array:
        """A volume is often one tile, so its slices share the cores."""
        if min(np.delete(seen.values.shape, self.slicing_axis)) < GRID:
            variational = VolumeTV(self.noise, self.typical, self.strength, self.spacing)
            return variational.restore(seen, progress)
        slices, linear = seen.slices(self.slicing_axis), Linearised(self._in_slices)
        wanted = range(len(slices))[self.core[self.slicing_axis] if self.core else slice(None)]
        near = _around(wanted, REVISION_REACH, len(slices))
        drafts = first_pass(linear, slices, near, lambda part: progress(0.6 * part))
        region = self._revised_region(slices[0].values.shape)
        parts = _each(lambda k: drafts[k].within(region), drafts)
        correlation = correlation_per_axis(self.noise, 3)[self.slicing_axis]
        result = np.empty(seen.values.shape, np.float32)
        by_slice, likelihood = np.moveaxis(result, self.slicing_axis, 0), self.likelihood
        share = self.strength / WEAKEST

        def revise(k: int) -> None:
            progress(0.6 + 0.4 * k / len(slices))
            is_restored, w = k in wanted and k in drafts, by_slice[k]
            if share < 1 or not is_restored:
                _, w[:], _ = likelihood.forward(slices[k].values, lambda plane: plane)
            if is_restored:
                lags = range(-REVISION_REACH, REVISION_REACH + 1)
                close = {lag: parts[k + lag] for lag in lags if k + lag in parts}
                own = slices[k].mapped(lambda plane: np.ascontiguousarray(plane[region]))
                revised = linear.prior.restore_in(
                    *revision(own, close, correlation), lambda _: None
                )
                mean = drafts[k].estimate[: w.shape[0], : w.shape[1]].copy()
                mean[region] = linear.prior.likelihood.inverse(revised)
                restored = likelihood.stabilised(linear.scene(mean))
                w[:] = w + share * (restored - w) if share < 1 else restored

        _each(revise, range(len(slices)))
        return result


def _each(work: Callable[[int], T], slices: Collection[int]) -> dict[int, T]:
    """By slice, on all cores."""
    return dict(zip(slices, pool("slices").map(work, slices), strict=True))


def _around(planes: range, reach: int, count: int) -> range:
    return range(max(planes.start - reach, 0), min(planes.stop + reach, count))


def first_pass(
    linear: Linearised[Learned], slices: list[Observed], wanted: range, progress: Progress
) -> dict[int, Draft]:
    """For those of the wanted slices that hold data."""
    prior = linear.prior
    present = [k for k, one in enumerate(slices) if one.valid is None or one.valid.any()]
    frames = _each(
        lambda k: Frame.of(linear.variable.forward(slices[k].values), slices[k].valid), present
    )

    def draft(k: int) -> Draft:
        own = in_frame(slices[k], frames[k])
        neighbours = {j - k: frame for j, frame in frames.items() if 0 < abs(j - k) <= REACH}

        def tick(_: float) -> None:
            progress(k / len(slices))

        mean, context = combine(prior, own, frames[k], neighbours, tick, _FINE_REACH)
        return Draft.of(own, prior.restore_with(mean, context, tick), prior.likelihood)

    return _each(draft, [k for k in wanted if k in frames])
