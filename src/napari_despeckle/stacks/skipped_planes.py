"""Leaving some planes of a stack as they are."""

from dataclasses import dataclass

from .._types import Array, Overlap, Progress
from ..restore.denoiser import Unchanged
from .tiles import Filter, Plan


@dataclass(frozen=True)
class SkippedPlanes:
    """A filter that passes over the planes at one index along one axis, such as opacity."""

    filter: Filter
    axis: int
    index: int

    @property
    def tile(self) -> tuple[int, ...]:
        return self.filter.tile

    @property
    def overlap(self) -> Overlap:
        return self.filter.overlap

    def plan(self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress) -> Plan:
        if plane[self.axis] == self.index:
            return Unchanged()
        return self.filter.plan(sample, plane, whole, tick)
