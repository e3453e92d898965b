"""Bands that were computed from others, such as VV - VH."""

from collections.abc import Mapping
from itertools import combinations

from .member import Member
from .relate import Pairs

#: Only among so few planes is one looked for that was computed from two others.
_MOST_BANDS = 6
#: The correlations of its noise with theirs are at least the first. Their squares sum to the
#: second, or to the third if their signs differ, which no instrument's noise does.
_PART, _SUM, _DIFFERENCE = 0.25, 0.8, 0.3


def derived_among(members: Mapping[int, Member], pairs: Pairs) -> set[int]:
    """They hold only the noise of others, and would bring that back."""
    if not 2 < len(members) <= _MOST_BANDS:
        return set()
    correlations = {}
    for (i, a), (j, b) in combinations(members.items(), 2):
        correlations[i, j] = correlations[j, i] = pairs(a, b).noise.correlation
    found = set()
    for i in members:
        for j, k in combinations(members.keys() - {i}, 2):
            first, second = correlations[i, j], correlations[i, k]
            is_of_both = min(abs(first), abs(second)) > max(_PART, 1.5 * abs(correlations[j, k]))
            if is_of_both and first**2 + second**2 > (_DIFFERENCE if first * second < 0 else _SUM):
                found.add(i)
    return found
