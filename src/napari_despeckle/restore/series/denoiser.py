"""The filter behind `denoise` with a `joint_axis`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..._notes import note
from ..._types import MOST_CHANNELS, Array, Mask, Overlap, Progress
from ...noise.estimation.enlargement import Enlargement
from ..averaging.window import REACH
from ..denoiser import Denoiser, OnlyDespike, Unchanged
from ..restoration import Restoration
from .choice import Chooser
from .group import Group
from .member import Member, wider
from .workbench import Workbench

#: The largest tiles of planes and of volumes. One of each plane of a group is held at once.
_LARGEST_TILES = {2: (512, 512), 3: (64, 128, 128)}
#: How many planes or volumes on each side of one can help it.
_MARGINS = {2: REACH, 3: 4}
_MOSAIC = (
    "the raw frames of a colour sensor cannot be denoised together, so each was denoised separately"
)


@dataclass(frozen=True)
class JointDenoiser:
    alone: Denoiser
    #: Which entry of a plane's index runs along the series, and how many planes that has.
    along: int
    length: int

    @property
    def _ndim(self) -> int:
        return len(self.alone.spacing)

    @property
    def may_be_colours(self) -> bool:
        """Whether the series is so short. Where its axis lies makes no difference."""
        return self.length <= MOST_CHANNELS

    @property
    def margin(self) -> int:
        return _MARGINS[self._ndim]

    @property
    def group(self) -> int:
        return 2 * self.margin

    @property
    def tile(self) -> tuple[int, ...]:
        return tuple(map(min, self.alone.tile, _LARGEST_TILES[self._ndim]))

    @property
    def overlap(self) -> Overlap:
        return wider(self.alone.overlap)

    def destripes(self, plane: tuple[int, ...]) -> bool:
        return self.alone.destripe

    def plan(
        self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress
    ) -> Member | Restoration | OnlyDespike | Unchanged:
        sample = self.alone.as_surveyed(sample)
        plan = self.alone.planned(sample, plane)
        if not isinstance(plan, Restoration):
            return plan
        if plan.is_mosaic:
            note(_MOSAIC)
            return plan
        return Member.of(plan, sample, self.alone.is_estimated(plane))

    def plan_group(self, plans: Sequence[Any], wanted: range) -> Group:
        members, enlargement = _on_one_grid(plans)
        chooser = Chooser(members, len(plans), self.margin, self.may_be_colours)
        planes = {i: chooser.choose(i) if i in members else (plans[i], None) for i in wanted}
        return Group(planes, enlargement)

    def worth(
        self, tiles: Sequence[tuple[Array, Mask | None]], plans: Sequence[Any], index: int
    ) -> float:
        """The factor by which the others would lower the noise's variance in one of these.

        A short series may hold colours, which do not move against each other. So only what is alike
        where it lies counts there.
        """
        members, enlargement = _on_one_grid(plans)
        if index not in members:
            return 1.0
        if enlargement:
            grid = enlargement.grid_of([array for tile in tiles for array in tile])
            tiles = [grid.tile(*one) for one in tiles]
        chooser = Chooser(members, len(plans), self.margin, self.may_be_colours)
        help = chooser.in_place(index) if self.may_be_colours else chooser.choose(index)[1]
        return help.worth(Workbench(tiles)) if help else 1.0


def _on_one_grid(plans: Sequence[Any]) -> tuple[dict[int, Member], Enlargement | None]:
    """The members that can help each other: on their source's grid if all were enlarged."""
    members = {i: plan for i, plan in enumerate(plans) if isinstance(plan, Member)}
    enlargements = [one.alone.enlargement for one in members.values()]
    if not (enlargements and all(enlargements)):
        return {i: one for i, one in members.items() if not one.alone.enlargement}, None
    reduced = {
        i: replace(one, alone=replace(one.alone, enlargement=None)) for i, one in members.items()
    }
    return reduced, enlargements[0]
