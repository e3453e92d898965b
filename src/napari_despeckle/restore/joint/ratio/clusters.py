"""Which dates show one scene."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ....noise.domains import Domain
from ..likeness import Pair
from ..member import Member
from .constants import CLUSTER_SHARE

Cluster = tuple[int, ...]


@dataclass(frozen=True)
class Relations:
    #: For each date, the commonest domain that it fits. One doubtful estimate splits no cluster.
    domains: dict[int, Domain | None]
    #: Those that can help each other, in both orders.
    pairs: dict[tuple[int, int], Pair]

    @classmethod
    def of(cls, members: Mapping[int, Member]) -> "Relations":
        counts = Counter(one.domain for one in members.values())
        ranked = [domain for domain, _ in counts.most_common()]
        domains = {i: next(filter(one.fits, ranked)) for i, one in members.items()}
        pairs = {}
        for (i, a), (j, b) in combinations(members.items(), 2):
            if domains[i] == domains[j] and (pair := a.signature.pair(b.signature)):
                pairs[i, j] = pairs[j, i] = pair
        return cls(domains, pairs)

    def clusters(self, dates: Collection[int]) -> dict[int, Cluster]:
        """For each date, the neighbours of a seed. Seeds with many neighbours come first.

        A date joins a larger cluster that it mostly resembles, which saves a super-image.
        """
        neighbours = {i: {j for j in dates if j == i or (i, j) in self.pairs} for i in dates}
        clusters: dict[int, Cluster] = {}
        for seed in sorted(neighbours, key=lambda i: -len(neighbours[i])):
            for i in neighbours[seed] if seed not in clusters else ():
                if len(neighbours[i] & neighbours[seed]) > CLUSTER_SHARE * len(neighbours[seed]):
                    clusters.setdefault(i, tuple(sorted(neighbours[seed])))
        return clusters

    def shared_noise(self, cluster: Cluster) -> float:
        known = [self.pairs[one] for one in combinations(cluster, 2) if one in self.pairs]
        return float(np.mean([pair.shared_noise for pair in known])) if known else 0.0

    def correlation(self, date: int, cluster: Cluster) -> float:
        known = [self.pairs[date, j] for j in cluster if (date, j) in self.pairs]
        return float(np.mean([pair.correlation for pair in known]))
