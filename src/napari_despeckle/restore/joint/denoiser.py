"""The filter behind `denoise` with a `joint_axis`.

Each plane teams up with those of its group that show the same scene. The team's mean is restored,
and so is each plane's departure from it. Any prior can do both.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from ..._types import Array, Mask, Overlap, Parallel, Progress
from ...noise.correlation import all_correlations
from ...noise.domains import DECIBELS, Domain
from ...noise.estimation.repetition import Residuals, can_be_witnessed
from ...noise.estimation.survey import for_plane
from ..artefacts.step import Prepared
from ..artefacts.stripes import without_stripes
from ..denoiser import Denoiser, OnlyRequests, Unchanged
from ..overlap import in_plane
from ..restoration import Restoration
from .departure import combined, departure
from .layer import Layer, Variable
from .likeness import Signature
from .scene import Scene

Team = tuple[int, ...]


def _wider(overlap: Overlap) -> Overlap:
    """A prior that looks far needs more at half the resolution, where its grid is 16 pixels."""
    return in_plane(overlap, lambda side: -(-(side + (8 if side < 40 else 16)) // 16) * 16)


@dataclass(frozen=True)
class Member:
    """The plan of a plane that can help and be helped."""

    alone: Restoration
    signature: Signature
    #: The least and the greatest value of its sample.
    span: tuple[float, float]
    #: Those by which its neighbours test its estimate, or None if they cannot.
    residuals: Residuals | None

    @property
    def overlap(self) -> Overlap:
        return _wider(self.alone.overlap)

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        return self.alone(values, valid, progress)

    def witnessed(self, neighbours: Sequence["Member"]) -> "Member":
        """The member with only the noise that is new in its plane, if most of the rest repeats."""
        if self.residuals is None:
            return self
        found = [self.residuals.fresh_noise(one.residuals) for one in neighbours if one.residuals]
        if not found or None in found:
            return self
        fresh, alone = max(filter(None, found)), self.alone
        *deep, _, _ = all_correlations(alone.noise.model)
        model = replace(
            alone.noise.family.scaled(fresh.share), correlation=(*deep, *fresh.correlation)
        )
        noise, prior = replace(alone.noise, model=model), replace(alone.prior, noise=model)
        signature = self.signature.with_noise_times(fresh.share)
        return replace(self, alone=replace(alone, noise=noise, prior=prior), signature=signature)

    @property
    def domain(self) -> Domain | None:
        return self.alone.noise.family.domain

    def fits(self, domain: Domain | None) -> bool:
        """Whether its values can be read in this domain, as the estimate might have read them."""
        if self.domain and domain:
            return self.domain.is_logarithmic == domain.is_logarithmic
        low, high = self.span
        return high - low < 100 if domain is DECIBELS else low >= 0 or not domain


@dataclass(frozen=True)
class JointDenoiser:
    alone: Denoiser
    #: Which entry of a plane's index runs along the series.
    along: int
    #: Whether that is the channel axis. The colours of one sensor share some of their noise.
    is_along_channels: bool = False
    #: The most planes in a group.
    group = 12

    @property
    def tile(self) -> tuple[int, ...]:
        """Small, since a tile of every plane of a group is held at once."""
        return tuple(min(side, 512) for side in self.alone.tile)

    @property
    def overlap(self) -> Overlap:
        return _wider(self.alone.overlap)

    def plan(
        self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress
    ) -> Member | OnlyRequests | Unchanged:
        plan = self.alone.plan(sample, plane, whole, tick)
        if not isinstance(plan, Restoration):
            return plan
        sample = without_stripes(sample) if plan.requests.destripe else sample
        sample = plan.enlargement.source_sample(sample) if plan.enlargement else sample
        sample, family = plan.noise.with_thermal_noise(sample), plan.noise.family
        span = float(np.nanmin(sample)), float(np.nanmax(sample))
        is_estimated = isinstance(for_plane(self.alone.noise, plane), str)
        is_witnessed = is_estimated and can_be_witnessed(family) and not self.is_along_channels
        residuals = Residuals.of(sample, family) if is_witnessed else None
        return Member(plan, Signature.of(sample, family.model), span, residuals)

    def together(
        self, planes: Sequence[tuple[Array, Mask | None]], plans: Sequence[Any], parallel: Parallel
    ) -> list[Array]:
        members = {i: plan for i, plan in enumerate(plans) if isinstance(plan, Member)}
        members = {
            i: one.witnessed([members[j] for j in (i - 1, i + 1) if j in members])
            for i, one in members.items()
        }
        enlargements = [one.alone.enlargement for one in members.values()]
        if not (enlargements and enlargements[0] and all(enlargements)):
            plans = [members.get(i, plan) for i, plan in enumerate(plans)]
            members = {i: one for i, one in members.items() if not one.alone.enlargement}
            return self._on_one_grid(planes, plans, members, parallel)
        grid = enlargements[0].grid_of([array for plane in planes for array in plane])
        members = {
            i: replace(one, alone=replace(one.alone, enlargement=None))
            for i, one in members.items()
        }
        plans = [members.get(i, plan) for i, plan in enumerate(plans)]
        results = self._on_one_grid([grid.tile(*one) for one in planes], plans, members, parallel)
        return [grid.enlarged(result) for result in results]

    def _on_one_grid(
        self,
        planes: Sequence[tuple[Array, Mask | None]],
        plans: Sequence[Any],
        members: dict[int, Member],
        parallel: Parallel,
    ) -> list[Array]:
        """Restore the planes, of which the `members` may help each other."""
        domains = _domains(members)
        pairs = _pairs(members, domains)
        helped = {i for i, _ in pairs}

        def start(i: int, progress: Progress) -> tuple[Array, Layer | None, Prepared | None]:
            if i not in helped:
                return plans[i](*planes[i], progress), None, None
            alone = members[i].alone
            tile = alone.pipeline.prepare(*planes[i])
            if tile.is_empty:
                return planes[i][0], None, None
            contrast = members[i].signature.contrast or 1.0
            variable = Variable(domains[i], alone.prior.typical, contrast)
            layer = Layer(tile.seen, alone.noise.family, variable)
            return alone.solve(tile.seen, progress), layer, tile

        started = parallel({i: partial(start, i) for i in range(len(planes))}, 0.0, 0.6)
        layers = {i: layer for i, (_, layer, _) in started.items() if layer}
        teams = _teams({i: {j for j in layers if j == i or (i, j) in pairs} for i in layers})

        def scene_of(team: Team, progress: Progress) -> Scene:
            common = np.mean([pairs[pair][1] for pair in combinations(team, 2) if pair in pairs])
            return Scene.of(
                [layers[i] for i in team], float(common), members[team[0]].alone.prior, progress
            )

        scenes = parallel({t: partial(scene_of, t) for t in teams.values() if len(t) > 1}, 0.6, 0.7)

        def finish(i: int, progress: Progress) -> Array:
            result, layer, tile = started[i]
            if layer is None or tile is None:
                return np.asarray(result)
            alone = members[i].alone
            if scene := scenes.get(teams[i]):
                departs = departure(layer, scene, alone.prior, progress)
                likeness = float(np.mean([pairs[i, j][0] for j in teams[i] if (i, j) in pairs]))
                own = layer.variable.forward(result)
                result = layer.variable.inverse(combined(layer, scene, departs, own, likeness))
            return alone.pipeline.finish(tile, result)

        return list(parallel({i: partial(finish, i) for i in started}, 0.7, 1.0).values())


def _teams(friends: dict[int, set[int]]) -> dict[int, Team]:
    """A plane joins a larger team if most of it are its friends, which saves restoring a scene."""
    teams: dict[int, Team] = {}
    for leader in sorted(friends, key=lambda i: -len(friends[i])):
        for i in friends[leader] if leader not in teams else ():
            if len(friends[i] & friends[leader]) > 0.7 * len(friends[leader]):
                teams.setdefault(i, tuple(sorted(friends[leader])))
    return teams


def _domains(members: dict[int, Member]) -> dict[int, Domain | None]:
    """The commonest domain that each fits, so that one doubtful estimate splits no team."""
    ranked = [domain for domain, _ in Counter(one.domain for one in members.values()).most_common()]
    return {i: next(filter(one.fits, ranked)) for i, one in members.items()}


def _pairs(
    members: dict[int, Member], domains: dict[int, Domain | None]
) -> dict[tuple[int, int], tuple[float, float]]:
    """Those that can help each other, with their `Signature.bond`."""
    pairs = {}
    for (i, a), (j, b) in combinations(members.items(), 2):
        if domains[i] == domains[j] and (bond := a.signature.bond(b.signature)):
            pairs[i, j] = pairs[j, i] = bond
    return pairs
