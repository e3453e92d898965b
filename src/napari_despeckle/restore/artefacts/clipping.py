"""Clipped pixels, which say "at least this" or "at most this".

Each gets the value that it is expected to have had, given that it was clipped and given the mean
around it. That mean depends on those values in turn, so this is a few steps of the EM algorithm.
"""

import math

import numpy as np

from ..._types import Array, Mask
from ...noise.correlation import correlation_length, correlation_per_axis
from ...noise.estimation.survey import PlaneNoise
from ...numerics.smoothing import masked_blur
from ..observed import Observed
from ..variable import Variable
from .step import Prepared, Step

_EM_STEPS = 4
# In pixels: the blur that gives the local mean under white noise, and the longest correlation that
# widens it.
_MEAN_SIGMA, _LONGEST_CORRELATION = 1.8, 3
# A floor near zero says next to nothing, and must dig no pit. So under speckle, a pixel gets at
# least this share of the mean cube root of the intensity.
_LEAST_SHARE_OF_MEAN = 0.4
# The blur, in pixels, that gives a clipped pixel's surroundings, and the deviations within which
# these must lie for the noise to have reached the bound.
_AROUND_SIGMA, _REACHED = 2.0, 1.7
# Over thermal noise, the signal is a small difference between two estimates. Going only this share
# of the way keeps an error in them from pushing it to zero.
_OVER_THERMAL_NOISE = 0.5


class Clipping(Step):
    """Imputes the clipped pixels, and holds the result within the bounds."""

    reach = 8

    @property
    def applies(self) -> bool:
        return self.noise.is_clipped

    def prepare(self, tile: Prepared) -> None:
        if (clipped := self._clipped(tile)) is not None:
            tile.imputed = clipped
            tile.show(imputed(tile.seen, clipped, self.noise, self._share))

    @property
    def _share(self) -> float:
        return _OVER_THERMAL_NOISE if self.noise.thermal_floor else 1.0

    def _clipped(self, tile: Prepared) -> Mask | None:
        clipped = at_bounds(tile.measured, self.noise)
        return None if clipped is None else clipped & (tile.seen.values == tile.measured)

    def finish(self, tile: Prepared, result: Array) -> Array:
        """The sample may have missed a pixel beyond a bound, which then sets its own."""
        floor, ceiling = self.noise.floor, self.noise.ceiling
        if math.isfinite(floor):
            np.maximum(result, np.minimum(tile.measured, floor), out=result, casting="same_kind")
        if math.isfinite(ceiling):
            np.minimum(result, np.maximum(tile.measured, ceiling), out=result, casting="same_kind")
        return result


class ClippingUnderBlur(Clipping):
    """Imputes only where noise reaches a bound. The sharp scene may well lie beyond it."""

    _share = 1.0

    def _clipped(self, tile: Prepared) -> Mask | None:
        clipped = at_bounds(tile.seen.values, self.noise)
        if clipped is None or self.noise.family.is_noise_free:
            return None
        reached = within_reach(tile.seen, clipped, self.noise)
        return reached if tile.seen.valid is None else reached & tile.seen.valid

    def finish(self, tile: Prepared, result: Array) -> Array:
        return result


def at_bounds(values: Array, noise: PlaneNoise) -> Mask | None:
    """The pixels at the floor or the ceiling, or None if there are none."""
    masks = [values == bound for bound in (noise.floor, noise.ceiling) if math.isfinite(bound)]
    mask = np.logical_or.reduce(masks) if masks else None
    return mask if mask is not None and mask.any() else None


def within_reach(seen: Observed, clipped: Mask, noise: PlaneNoise) -> Mask:
    """The clipped pixels whose surroundings come within the noise's reach. Others are padding."""
    values, others = seen.values, seen.without(clipped).valid
    assert others is not None
    sigmas = np.array([0.01, _AROUND_SIGMA, _AROUND_SIGMA][-values.ndim :])
    around = masked_blur(sigmas, others)(values.astype(np.float32))[clipped]
    is_near = masked_blur(sigmas, None)(others.astype(np.float32))[clipped] > 1e-4
    bound, result = values[clipped], np.zeros(values.shape, bool)
    result[clipped] = is_near & (np.abs(bound - around) < _REACHED * noise.family.deviation(bound))
    return result


def imputed(seen: Observed, clipped: Mask, noise: PlaneNoise, share: float = 1.0) -> Array:
    """The values, with the mean of a truncated Gaussian in place of each clipped one.

    For a bound that lies t deviations beyond the local mean, that is phi(t) / (1 - Phi(t)) - t
    deviations beyond the bound. It is taken in a variable x in which the noise is nearly Gaussian:
    the cube root of a speckled intensity, or else the value itself. A pixel goes this `share` of
    the way from the bound.
    """
    from scipy import special  # slow to import

    family, values = noise.family, seen.values.copy()
    at = np.flatnonzero(clipped if seen.valid is None else clipped & seen.valid)
    origin = noise.ceiling if math.isfinite(noise.ceiling) else noise.floor
    is_root = bool(family.domain and not family.domain.is_logarithmic)
    variable = Variable(family.domain if is_root else None, origin, power=1 / 3)
    x = variable.forward(values)
    bound, side = x.take(at), np.where(values.take(at) == noise.ceiling, 1, -1)
    length = correlation_length(correlation_per_axis(noise.model, values.ndim))
    blur = masked_blur(_MEAN_SIGMA * min(length, _LONGEST_CORRELATION) ** 0.5, seen.valid)
    relative_sigma = 1 if seen.sigma_map is None else seen.sigma_map.take(at)
    for _ in range(_EM_STEPS):
        mean = blur(x).take(at).astype(float)
        if is_root:
            deviation = mean / (3 * math.sqrt(family.model.looks))
        else:
            deviation = family.deviation(variable.inverse(mean))
        deviation = deviation * relative_sigma + 1e-30
        t = np.clip(side * (bound - mean) / deviation, -20, 1e6)
        excess = math.sqrt(2 / math.pi) / special.erfcx(t / math.sqrt(2)) - t
        expected = bound + share * side * deviation * excess
        x.put(at, np.maximum(expected, _LEAST_SHARE_OF_MEAN * mean) if is_root else expected)
    values.put(at, variable.inverse(x.take(at).astype(float)))
    return values
