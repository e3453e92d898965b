"""The noise of a sample's patches, and the fit of a law of variance to it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._types import Array, Mask
from ..correlation import Correlation
from .constants import LAW
from .statistics import midmean

#: The values that are tried for a law's one shape parameter, relative to the image's range.
SHAPES = np.geomspace(1e-3, 1e2, 41)[:, None]


@dataclass(frozen=True)
class PatchNoise:
    """What a family is fitted to. The arrays have an entry per usable patch."""

    #: (windows, rows, columns): where those patches lie.
    usable: Mask
    mean: Array
    #: The logarithm of the noise's standard deviation, and 1 over its expected error.
    log_sigma: Array
    weight: Array
    correlation: Correlation
    #: Those of log-compressed speckle, if it is that.
    looks: float
    #: Whether the noise follows the place as well as the signal.
    varies: bool
    #: Of each family, by name.
    probabilities: dict[str, float]

    def factor_on(self, law: Array | float) -> float:
        """The factor c for which the patches' deviation is c * `law`: a robust mean of ratios."""
        log_ratios = self.log_sigma - np.log(np.maximum(law, 1e-150))
        return math.exp(midmean(log_ratios, self.weight))

    def best_law(self, laws: Array) -> int:
        """Which row of (candidates, patches) deviations, up to a factor, follows the patches best.

        It minimises sum sqrt(1 + (weight * error)²) over the errors of the logarithm. If the noise
        follows the place too, only the differences between nearby patches tell of the law.
        """
        log, weight = self.log_sigma.astype("f4"), self.weight.astype("f4")
        laws = np.log(laws / laws.max(axis=1, keepdims=True) + 1e-30, dtype="f4")
        if self.varies and (pairs := self._nearby).size:
            a, b = pairs[:, :: -(-pairs.shape[1] // LAW.most_pairs)]
            errors = log[a] - log[b] - (laws[:, a] - laws[:, b])
            weight = np.minimum(weight[a], weight[b])
        else:
            errors = log - laws
            errors -= np.einsum("ij,j->i", errors, weight**2)[:, None] / np.sum(weight**2)
        return int(np.argmin(np.sqrt(np.square(errors * weight) + 1).sum(axis=1)))

    @cached_property
    def _nearby(self) -> Array:
        """(2, pairs) of the patches that lie two apart."""
        usable = self.usable
        index = np.where(usable, usable.cumsum().reshape(usable.shape) - 1, -1)
        along = (np.stack([one[:, 2:], one[:, :-2]]) for one in (index, index.swapaxes(1, 2)))
        pairs = np.concatenate([one.reshape(2, -1) for one in along], 1)
        return np.asarray(pairs[:, (pairs >= 0).all(axis=0)])
