"""The one set of statistics of a pair of planes."""

import math
from dataclasses import dataclass
from functools import cached_property

from ...noise.estimation.shared_noise import SharedNoise
from .constants import (
    ALIKE_IN_PLACE,
    ALIKE_ONCE_MOVED,
    GAIN_BY_MOVING,
    PLAIN_SHIFT,
    SAME_NOISE,
    SAME_OUTLINE,
)
from .member import Member
from .outline import NO_MATCH, Match


@dataclass(frozen=True)
class Pair:
    """Each statistic comes from the planes' samples, and is worked out when it is asked for."""

    a: Member
    b: Member

    @cached_property
    def likeness(self) -> float:
        """The correlation of their scenes' fine detail, where it lies."""
        return self.a.signature.correlation(self.b.signature)

    @cached_property
    def once_moved(self) -> Match:
        """How well their outlines agree at the best shift."""
        ours, theirs = self.a.outline, self.b.outline
        return ours.match(theirs) if ours and theirs else NO_MATCH

    @property
    def gain(self) -> float:
        """The higher contrast over the lower."""
        low, high = sorted(one.signature.contrast for one in (self.a, self.b))
        return high / low if low else math.inf if high else 1.0

    @cached_property
    def noise(self) -> SharedNoise:
        return SharedNoise(self.a.residuals, self.b.residuals)

    @property
    def helps_in_place(self) -> bool:
        return self.likeness > ALIKE_IN_PLACE and self.noise.share < SAME_NOISE

    @property
    def shows_one_scene(self) -> bool:
        return self.once_moved.correlation > ALIKE_ONCE_MOVED

    @property
    def has_moved(self) -> bool:
        """Whether their outlines match once moved, far better than their detail does in place."""
        least = max(self.likeness + GAIN_BY_MOVING, ALIKE_ONCE_MOVED)
        return least < 1 and self.once_moved.correlation > least

    @property
    def has_plainly_moved(self) -> bool:
        """Two colours of a picture may also be more alike in outline than in detail."""
        match = self.once_moved
        return self.has_moved and (match.shift > PLAIN_SHIFT or match.correlation > SAME_OUTLINE)


class Pairs:
    """Relates any two planes, and each two only once."""

    def __init__(self) -> None:
        self._known: dict[frozenset[Member], Pair] = {}

    def __call__(self, a: Member, b: Member) -> Pair:
        if (key := frozenset((a, b))) not in self._known:
            self._known[key] = Pair(a, b)
        return self._known[key]
