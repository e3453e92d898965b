"""Leaving some planes of a stack as they are."""

from dataclasses import dataclass
from typing import Any

from .._types import Array, Overlap, Progress
from ..restore.denoiser import Unchanged
from .series import is_joint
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

    @property
    def along(self) -> int | None:
        return self.filter.along if is_joint(self.filter) else None

    @property
    def group(self) -> int:
        return self.filter.group if is_joint(self.filter) else 1

    @property
    def margin(self) -> int:
        return self.filter.margin if is_joint(self.filter) else 0

    def together(self, *arguments: Any) -> list[Array]:
        assert is_joint(self.filter)
        return self.filter.together(*arguments)

    def plan(self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress) -> Plan:
        if plane[self.axis] == self.index:
            return Unchanged()
        return self.filter.plan(sample, plane, whole, tick)
