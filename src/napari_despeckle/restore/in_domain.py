"""A method of the catalogue on real radar data: `apply` with a `domain`.

The papers assume pixels times noise of mean 1. Here the method gets the power of the intensity that
suits its model, with a typical value of 1, and takes the place of a prior in a `Restoration`. That
spares point targets and padding, and returns to the image's domain.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from .._types import Array, Mask, Overlap, Progress
from ..catalogue.request import Request, Settled
from ..noise.estimation.fit import PlaneNoise, check_spec, survey, typical_value
from ..noise.gamma import DB_PER_NEPER, log_cumulants
from ..noise.models import Gaussian, Speckle
from ..numerics.smoothing import masked_blur
from .likelihood import likelihood_of
from .prior import Observed, Prior
from .restoration import Restoration, widened

# In pixels: the blur over which the mean intensity is restored, and how far that reaches.
_MEAN_SIGMA, _REACH = 16.0, 40
# In nepers about their surroundings: the deepest pit that a method sees, and the brightest pixel
# that counts fully towards the mean.
_DEEPEST, _BRIGHTEST = 3.5, 3.0


def speckle_in(sample: Array, domain: str, is_complex: bool) -> PlaneNoise | None:
    """None if there is none, in which case a method runs as in its paper."""
    noise = survey(sample, check_spec(domain, is_complex))
    return replace(noise, field=None) if isinstance(noise.model, Speckle) else None


@dataclass(frozen=True)
class InDomain:
    request: Request
    domain: str
    is_complex: bool = False

    @property
    def tile(self) -> tuple[int, ...]:
        return self.request.tile

    @property
    def overlap(self) -> Overlap:
        return widened(self.request.overlap + _REACH, None)

    def plan(
        self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress
    ) -> Restoration | Settled:
        if (noise := speckle_in(sample, self.domain, self.is_complex)) is None:
            return self.request.plan(sample, plane, whole, tick)
        model, sample = noise.model, noise.lifted(sample)
        assert isinstance(model, Speckle)
        # A blur acts on intensities.
        power, level = (
            1.0 if "psf" in self.request.given else self.request.entry.model.power,
            typical_value(sample),
        )
        known = np.isfinite(sample) & ((sample > 0) | (model.domain == "db"))
        likelihood = likelihood_of(model, level)
        nepers = likelihood.k * likelihood.forward(np.where(known, sample, level), lambda a: a)[0]
        request = replace(self.request, noise=_noise_at(model, power))
        settled = request.plan(
            np.where(known, _variable(nepers.astype(float), power), np.nan), plane, whole, tick
        )
        return Restoration(_Method(model, level, settled=settled, power=power), noise)

    def solve(
        self, sample: Array, values: Array, valid: Mask | None, progress: Progress
    ) -> tuple[Array, int]:
        """A whole plane, and the number of iterations."""
        plan = self.plan(sample, (), True, progress)
        if isinstance(plan, Settled):
            result = plan.solve(values, valid, progress)
            return result.image, result.iterations
        assert isinstance(plan.prior, _Method)
        return plan(values, valid, progress), sum(plan.prior.iterations)

    def settle(self, sample: Array) -> tuple[Settled, PlaneNoise | None]:
        """The automatic parameters, and the speckle that they were chosen for."""
        plan = self.plan(sample, (), True, lambda _: None)
        if isinstance(plan, Settled):
            return plan, None
        assert isinstance(plan.prior, _Method)
        return plan.prior.settled, plan.noise


def _variable(nepers: Array, power: float) -> Array:
    return np.asarray(np.exp(power * nepers) if power else DB_PER_NEPER * nepers)


def _noise_at(model: Speckle, power: float) -> Gaussian | Speckle:
    looks = min(model.looks, 1e5)
    if not power:
        return Gaussian(DB_PER_NEPER * math.sqrt(log_cumulants(looks)[0]), model.correlation)
    ratio = math.lgamma(looks + 2 * power) + math.lgamma(looks) - 2 * math.lgamma(looks + power)
    return Speckle(1 / math.expm1(ratio), "intensity", model.correlation)


@dataclass(frozen=True)
class _Method(Prior):
    settled: Settled = field(kw_only=True)
    power: float = field(kw_only=True)
    #: Those of the latest tile.
    iterations: list[int] = field(default_factory=list, kw_only=True)

    @property
    def overlap(self) -> int:
        return self.settled.overlap + _REACH

    def restore(self, seen: Observed, progress: Progress) -> Array:
        likelihood, wide = self.likelihood, masked_blur(_MEAN_SIGMA, seen.valid)
        noisy, _, pilot = (
            likelihood.k * w for w in likelihood.forward(seen.values, masked_blur(1.5, seen.valid))
        )
        lifted = (
            noisy
            if self.settled.entry.model.name == "classic"
            else np.maximum(noisy, pilot - _DEEPEST)
        )
        solved = self.settled.solve(_variable(lifted, self.power), seen.valid, progress)
        self.iterations[:], result = [solved.iterations], solved.image
        nepers = (
            np.log(np.maximum(result, 1e-12)) / self.power if self.power else result / DB_PER_NEPER
        )
        nepers = np.clip(nepers, -40, 40).astype(np.float32)
        # Whatever the transform and the method have taken from the mean intensity is given back.
        scale = np.maximum(nepers - wide(nepers) - _BRIGHTEST, 0)
        before, after = (np.maximum(wide(np.exp(each - scale)), 1e-30) for each in (noisy, nepers))
        return np.asarray((nepers + np.log(before / after)) / likelihood.k)
