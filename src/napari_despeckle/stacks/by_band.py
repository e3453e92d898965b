"""Treating some bands of a stack otherwise than the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .._types import Array, Overlap, Progress
from ..restore.denoiser import Unchanged
from .crew import is_portable
from .destriping import destripes
from .series import GroupPlan, JointFilter, is_joint
from .tiles import Filter, Plan


@dataclass(frozen=True)
class Copying:
    tile: tuple[int, ...]
    overlap = 0
    is_portable = True

    def plan(self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress) -> Plan:
        return Unchanged()


@dataclass(frozen=True)
class ByBand:
    """A filter that leaves the planes at some indices along one axis to others of its kind."""

    filter: Filter
    #: Which entry of a plane's index counts the bands.
    axis: int
    others: Mapping[int, Filter]

    @property
    def tile(self) -> tuple[int, ...]:
        return self.filter.tile

    @property
    def overlap(self) -> Overlap:
        return self.filter.overlap

    @property
    def is_portable(self) -> bool:
        return all(map(is_portable, [self.filter, *self.others.values()]))

    def _filter_of(self, plane: tuple[int, ...]) -> Filter:
        return self.others.get(plane[self.axis], self.filter)

    def destripes(self, plane: tuple[int, ...]) -> bool:
        return destripes(self._filter_of(plane), plane)

    def plan(self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress) -> Plan:
        return self._filter_of(plane).plan(sample, plane, whole, tick)


@dataclass(frozen=True)
class _JointByBand(ByBand):
    filter: JointFilter

    @property
    def along(self) -> int:
        return self.filter.along

    @property
    def group(self) -> int:
        return self.filter.group

    @property
    def margin(self) -> int:
        return self.filter.margin

    def plan_group(self, plans: Sequence[Plan], wanted: range) -> GroupPlan:
        return self.filter.plan_group(plans, wanted)


def by_band(filter: Filter, axis: int, others: Mapping[int, Filter]) -> Filter:
    return _JointByBand(filter, axis, others) if is_joint(filter) else ByBand(filter, axis, others)
