"""The ratio method on one tile of one date."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...._types import Array, Job, Progress
from ....noise.domains import Domain
from ...variable import Variable
from ..member import Member
from ..workbench import Workbench
from .blend import blended
from .constants import FITTED, MOST_CONTRASTS
from .date import Date
from .ratio_image import restored_ratio
from .super_image import SuperImage


@dataclass(frozen=True)
class Cluster:
    """The dates of one super-image. In a short series, all that are alike have the same."""

    #: Each with its index.
    members: tuple[tuple[int, Member], ...]
    #: That in which all are read.
    domain: Domain | None
    #: The mean correlation of their noise.
    shared_noise: float

    def date(self, bench: Workbench, j: int, member: Member, *_: Progress) -> Date | None:
        if (tile := bench.prepared(j, member)).is_empty:
            return None
        alone, unit = member.alone, member.signature.contrast or 1.0
        most = MOST_CONTRASTS**2 if self.domain else MOST_CONTRASTS
        variable = Variable(self.domain, alone.prior.typical, unit, most=most)
        make = partial(Date, tile.seen, alone.noise.family, variable)
        return bench.once((member, self.domain), make)

    def super_image(self, bench: Workbench, progress: Progress) -> SuperImage | None:
        """None if fewer than two dates have data in this tile."""
        dates = [date for one in self.members if (date := self.date(bench, *one))]
        if len(dates) < 2:
            return None
        prior = self.members[0][1].alone.prior
        return SuperImage.of(dates, self.shared_noise, prior, progress)


@dataclass(frozen=True)
class Ratio:
    index: int
    own: Member
    cluster: Cluster
    #: The correlation of its scene with that of each other date in the cluster.
    likeness: tuple[float, ...]

    name = "ratio"

    def needs(self, bench: Workbench) -> dict[Any, Job]:
        """The work on single planes, which other dates need too."""
        cluster = self.cluster
        return {
            (member, cluster.domain): partial(cluster.date, bench, j, member)
            for j, member in cluster.members
        }

    def restore(self, bench: Workbench, progress: Progress) -> Array:
        """The estimate for a tile that is not empty, in the units of what the prior sees."""
        alone, seen = self.own.alone, bench.prepared(self.index, self.own).seen
        lone = alone.prior.draft(seen, lambda part: progress(0.5 * part))
        make = partial(self.cluster.super_image, bench, lambda _: progress(0.5))
        common = bench.shared(self.cluster, make)
        date = self.cluster.date(bench, self.index, self.own)
        if not (common and date):
            return lone
        ratio = restored_ratio(date, common, alone.prior, FITTED, lambda _: progress(0.8))
        likeness = float(np.mean(self.likeness))
        result = blended(date, common, ratio, date.variable.forward(lone), likeness, FITTED)
        return date.variable.inverse(result)

    def worth(self, bench: Workbench) -> float:
        """About how many planes of independent noise the super-image is worth."""
        count, shared = 1 + sum(one**4 for one in self.likeness), self.cluster.shared_noise
        return 1 / ((1 - shared) / count + shared)
