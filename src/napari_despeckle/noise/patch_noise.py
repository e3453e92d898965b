"""The noise of a sample's patches, and the fit of a law of variance to it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array, Mask
from .correlation import Correlation, share_in_mean
from .statistics import median, midmean, peak_of, slope_weights

#: That of a patch, in pixels.
SIDE = 8
#: The values that are tried for a law's one shape parameter, relative to the image's range.
_SHAPES = np.geomspace(1e-3, 1e2, 41)


@dataclass(frozen=True)
class Law:
    """The fit of a family's law of variance to the noise of the patches."""

    #: The quantiles of the patches' means between which a law is fitted.
    dark_quantile: float = 0.01
    bright_quantile: float = 0.99
    #: The share of the patches whose lowest pixel lies under the `low`.
    low_quantile: float = 0.05
    #: Single photons stand out if the median patch has this skewness. Then a patch's own variance
    #: is used, unless it exceeds the network's by this factor.
    impulsive_skewness: float = 1.2
    most_excess: float = 5
    #: Patches whose means vary by less than this share of the noise's variance have one brightness.
    one_brightness: float = 0.04
    least_skewness: float = 0.02


LAW = Law()


@dataclass(frozen=True)
class PatchNoise:
    """What a family is fitted to. The arrays have an entry per usable patch."""

    #: (windows, rows, columns): where those patches lie.
    usable: Mask
    mean: Array
    #: Those of its own pixels, scene and all.
    variance: Array
    skewness: Array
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
    #: A value that the lowest pixels of many patches reach.
    low: float = math.inf
    #: Whether pixels were clipped, which skews the patches and hides a part of their variance.
    is_clipped: bool = False

    def factor_on(self, law: Array | float) -> float:
        """The factor c for which the patches' deviation is c * `law`: a robust mean of ratios."""
        log_ratios = self.log_sigma - np.log(np.maximum(law, 1e-150))
        return math.exp(midmean(log_ratios, self.weight))

    @cached_property
    def cv(self) -> float:
        """The deviation over the mean, if the noise is proportional to the signal."""
        return self.factor_on(np.abs(self.mean))

    def best_shape(self, law: Callable[[Array], Array]) -> float:
        """The shape for which a `law` gives deviations that follow the patches, up to a factor.

        It minimises sum sqrt(1 + (weight * error)²) over the errors of the logarithm.
        """
        laws = law(_SHAPES[:, None])
        log, weight = self.log_sigma.astype("f4"), self.weight.astype("f4")
        laws = np.log(laws / laws.max(axis=1, keepdims=True) + 1e-30, dtype="f4")
        errors = log - laws
        errors -= np.einsum("ij,j->i", errors, weight**2)[:, None] / np.sum(weight**2)
        costs = np.sqrt(np.square(errors * weight) + 1).sum(axis=1)
        return float(np.exp(np.interp(peak_of(-costs), range(costs.size), np.log(_SHAPES))))

    @property
    def has_one_brightness(self) -> bool:
        return bool(self.mean.var() < LAW.one_brightness * self.factor_on(1.0) ** 2)

    @property
    def mean_skewness(self) -> float:
        """That of the pixels about their patches' means."""
        relative = self.variance / self.variance.mean()
        return float(np.mean(self.skewness * relative**1.5))

    @cached_property
    def is_impulsive(self) -> bool:
        """Whether the noise is so skewed that single photons stand out."""
        if self.is_clipped:
            return False
        return median(self.skewness) > LAW.impulsive_skewness and bool(self._is_quiet.mean() > 0.5)

    @cached_property
    def _is_quiet(self) -> Mask:
        """The patches whose variance is ruled by the noise, and not by scene or a hot pixel."""
        return np.asarray(self.variance < LAW.most_excess * np.exp(2 * self.log_sigma))

    def regression(self) -> tuple[float, float]:
        """The slope and the intercept of the patches' own variance against their mean.

        With few photons, a patch's mean is mostly noise, which would flatten a plain fit. So the
        mean of its neighbourhood serves as an instrumental variable.
        """
        correlation = tuple(np.broadcast_to(self.correlation, 2).tolist())
        variance = self.variance * (1 - 1 / SIDE**2) / (1 - share_in_mean(correlation, SIDE))
        weight = self._is_quiet / self._around(np.exp(2 * self.log_sigma))
        weight = weight / max(float(weight.sum()), 1e-300)
        slope = float(slope_weights(self.mean, self._around(self.mean), weight) @ variance)
        return slope, float(weight @ variance - slope * (weight @ self.mean))

    def _around(self, values: Array) -> Array:
        """The mean of a value per patch over each one's 3 x 3 neighbourhood."""
        grids = np.zeros((2, *self.usable.shape))
        grids[0, self.usable], grids[1, self.usable] = values, 1
        grids = np.pad(grids, ((0, 0), (0, 0), (1, 1), (1, 1)))
        grids = grids[:, :, :-2] + grids[:, :, 1:-1] + grids[:, :, 2:]
        sums, counts = (grids[..., :-2] + grids[..., 1:-1] + grids[..., 2:])[:, self.usable]
        return np.asarray(sums / counts)
