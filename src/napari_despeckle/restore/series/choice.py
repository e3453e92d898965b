"""How each plane of a series is helped. It depends on the planes in its own window, and no others.

Frames that move are aligned and averaged. Planes that lie on one another and differ in brightness,
as radar dates and colours do, take the ratio method. Forcing either on all loses 0.6 to 1 dB.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise

import numpy as np

from ..._notes import note
from ...noise.estimation import doubts
from ..averaging.window import window_around
from .aligned_mean import AlignedMean
from .constants import (
    MOST_FRAME_GAIN,
    MOVING,
    MOVING_LAGS,
    QUICK_NEIGHBOURS,
)
from .derived import derived_among
from .member import Member
from .ratio.method import Cluster, Ratio
from .relate import Pairs

#: None for a plane that is restored alone.
Help = AlignedMean | Ratio | None


class Chooser:
    """For some consecutive planes. `members` are those of them that can help, by their indices."""

    def __init__(
        self, members: Mapping[int, Member], count: int, reach: int, may_be_colours: bool
    ) -> None:
        self._members, self._count, self._reach = members, count, reach
        self._may_be_colours = may_be_colours
        self._pairs = Pairs()
        self._witnessed: dict[tuple[int, ...], Member] = {}
        self._windows: dict[range, dict[int, Member]] = {}

    def choose(self, index: int) -> tuple[Member, Help]:
        """The member's own plan, which its neighbours may have amended, and its help."""
        span = window_around(index, self._count, self._reach)
        if span not in self._windows:
            self._windows[span] = self._window(span)
        window = self._windows[span]
        if index not in window or len(window) < 2:
            return window.get(index, self._members[index]), None
        if self._are_frames(window):
            return window[index], self._aligned_mean(index, window)
        return window[index], self._ratio(index, window)

    def in_place(self, index: int) -> Ratio | None:
        """The help that a member could get from those that are like it where they lie."""
        window = self._window(window_around(index, self._count, self._reach))
        return self._ratio(index, window) if index in window else None

    def _window(self, span: range) -> dict[int, Member]:
        present = [i for i in span if i in self._members]
        window = {
            i: self._as_witnessed(i, *(j for j in present if abs(j - i) == 1)) for i in present
        }
        derived = derived_among(window, self._pairs)
        if self._shows_fixed_pattern([self._members[i] for i in present if i not in derived]):
            note(doubts.FIXED_PATTERN)
        return {i: member for i, member in window.items() if i not in derived}

    def _shows_fixed_pattern(self, members: Sequence[Member]) -> bool:
        """Whether what was taken for noise is as fine as a pixel, and mostly repeats in all."""
        if self._may_be_colours or len(members) < 2:
            return False
        return all(
            a.can_be_witnessed and a.has_white_noise and self._pairs(a, b).noise.mostly_repeats
            for a, b in pairwise(members)
        )

    def _as_witnessed(self, index: int, *beside: int) -> Member:
        """The member with only the noise that is new in its plane, if most of the rest repeats.

        The colours of one sensor really share some of their noise, and so are no witnesses.
        """
        own, others = self._members[index], [self._members[j] for j in beside]
        if self._may_be_colours or not own.can_be_witnessed:
            return own
        if (key := (index, *beside)) not in self._witnessed:
            shared = [self._pairs(own, one).noise for one in others if one.can_be_witnessed]
            if shared and all(one.mostly_repeats for one in shared):
                own = own.with_noise(*max(one.fresh_noise() for one in shared))
            self._witnessed[key] = own
        return self._witnessed[key]

    def _are_frames(self, window: Mapping[int, Member]) -> bool:
        """They are if the scene moves. So are still planes without speckle, given the time."""
        members = list(window.values())
        if not members[0].outline:
            return False
        near = [
            self._pairs(a, b)
            for i, a in enumerate(members)
            for b in members[i + 1 : i + 1 + MOVING_LAGS]
        ]
        moved = [
            pair.has_plainly_moved if self._may_be_colours else pair.has_moved for pair in near
        ]
        if np.mean(moved) > MOVING:
            return True
        if self._may_be_colours or members[0].alone.prior.is_quick:
            return False
        return bool(np.mean([one.domain is not None for one in members]) < 0.5)

    def _aligned_mean(self, index: int, window: Mapping[int, Member]) -> AlignedMean | None:
        """With the frames on each side where one of the next two shows the same scene."""
        own, found = window[index], []
        pairs = {j: self._pairs(own, other) for j, other in window.items() if j != index}
        usable = [
            j
            for j, pair in pairs.items()
            if window[j].fits(own.domain) and pair.gain < MOST_FRAME_GAIN
        ]
        for side in [j for j in reversed(usable) if j < index], [j for j in usable if j > index]:
            if any(pairs[j].shows_one_scene for j in side[:2]):
                found += side
        if own.alone.prior.is_quick:
            found = sorted(found, key=lambda j: abs(j - index))[:QUICK_NEIGHBOURS]
        return AlignedMean(index, own, {j: window[j] for j in found}) if found else None

    def _ratio(self, index: int, window: Mapping[int, Member]) -> Ratio | None:
        """Each is read in the commonest domain that it fits, so one wrong estimate splits none."""
        ranked = [one for one, _ in Counter(m.domain for m in window.values()).most_common()]
        domains = {j: next(filter(member.fits, ranked)) for j, member in window.items()}
        own, domain = window[index], domains[index]
        dates = {
            j: other
            for j, other in window.items()
            if j == index or (domains[j] is domain and self._pairs(own, other).helps_in_place)
        }
        if len(dates) < 2:
            return None
        shared = np.mean(
            [self._pairs(a, b).noise.share for a, b in combinations(dates.values(), 2)]
        )
        likeness = [
            self._pairs(own, other).likeness for other in dates.values() if other is not own
        ]
        return Ratio(index, own, Cluster(tuple(dates.items()), domain, float(shared)), (*likeness,))
