"""A method of the catalogue on real radar data: `apply` with a `domain`.

The papers assume pixels times noise of mean 1. Here the method gets the power of the intensity that
suits its model, with a typical value of 1, and takes the place of a prior in a `Restoration`. That
spares point targets and padding, and returns to the image's domain.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from .._types import Array, Overlap, Progress
from ..catalogue.request import Request, Resolved
from ..catalogue.restarts import Restarted, runs_needed
from ..noise.estimation.survey import PlaneNoise, survey
from ..noise.families import Gaussian, Speckle
from ..noise.gamma import DB_PER_NEPER, log_cumulants, power_squared_cv
from ..noise.instruments import Instrument
from ..noise.models import check_spec
from ..noise.statistics import typical_value
from ..numerics.smoothing import masked_blur
from .artefacts.pipeline import widest
from .fidelity.mean import with_mean_intensity
from .observed import Observed
from .priors.base import Prior
from .restoration import Restoration
from .variable import Variable

# In pixels: how far the correction of the mean reaches.
_REACH = 40
# In nepers under its surroundings: the deepest pit that a method sees.
_DEEPEST_INPUT = 3.5
# In pixels: the blur that gives those surroundings of a pit.
_PILOT_SIGMA = 1.5


def speckle_in(
    sample: Array, domain: str, is_complex: bool, instrument: Instrument
) -> PlaneNoise | None:
    """The speckle of a sample. With none, it is None, and a method runs as in its paper."""
    noise = survey(sample, check_spec(domain, is_complex), 2, instrument)
    return replace(noise, sigma_map=None) if noise.family.domain else None


@dataclass(frozen=True)
class InDomain:
    request: Request
    domain: str
    is_complex: bool = False
    instrument: Instrument = Instrument.UNKNOWN

    @property
    def tile(self) -> tuple[int, ...]:
        return self.request.tile

    @property
    def overlap(self) -> Overlap:
        return widest(self.request.overlap + _REACH)

    def plan(
        self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress
    ) -> Restoration | Resolved:
        if (noise := speckle_in(sample, self.domain, self.is_complex, self.instrument)) is None:
            return self.request.plan(sample, plane, whole, tick)
        family, sample = noise.family, noise.with_thermal_noise(sample)
        assert family.domain
        # A blur acts on intensities.
        own_power = self.request.tuning.power or self.request.entry.model.power
        power = 1.0 if "psf" in self.request.given else own_power
        typical = typical_value(sample)
        variable = Variable(family.domain, typical, power=power)
        known = np.isfinite(sample) & ((sample > 0) | family.domain.is_logarithmic)
        likelihood = family.likelihood(typical)
        w = likelihood.stabilised(np.where(known, sample, typical))
        seen = np.where(known, variable.from_nepers(likelihood.k * w.astype(float)), np.nan)
        request = self.request.knowing(_noise_at(family.model, power))
        method = Restarted(request.plan(seen, plane, whole, tick))
        if share := request.tuning.discrepancy:
            # The runs are counted for the default numbers, so that the caller's keep their effect.
            flags = {name: v for name, v in request.given.items() if isinstance(v, bool)}
            usual = replace(request, given=flags, data_range=None)
            runs = runs_needed(usual.plan(seen, plane, whole, tick), seen, share, tick)
            method = replace(method, runs=runs)
        return Restoration(_Method(noise.model, typical, method=method, variable=variable), noise)

    def resolve(self, sample: Array) -> tuple[Resolved, PlaneNoise | None]:
        """The automatic parameters, and the speckle that they were chosen for."""
        plan = self.plan(sample, (), True, lambda _: None)
        if isinstance(plan, Resolved):
            return plan, None
        assert isinstance(plan.prior, _Method)
        return plan.prior.method.resolved, plan.noise


def _noise_at(model: Speckle, power: float) -> Gaussian | Speckle:
    """The noise of the intensity to this power, as the catalogue's methods know noise."""
    looks = min(model.looks, 1e5)
    if not power:
        return Gaussian(DB_PER_NEPER * math.sqrt(log_cumulants(looks)[0]), model.correlation)
    return Speckle(1 / power_squared_cv(looks, power), "intensity", model.correlation)


@dataclass(frozen=True)
class _Method(Prior):
    """A method of the catalogue, in the place of a prior."""

    method: Restarted = field(kw_only=True)
    variable: Variable = field(kw_only=True)

    @property
    def overlap(self) -> int:
        return self.method.overlap + _REACH

    def estimate(self, seen: Observed, progress: Progress) -> Array:
        """It is the paper's method that the user wants to see, so nothing else is given back."""
        return self.likelihood.inverse(self.restore(seen, progress))

    def restore(self, seen: Observed, progress: Progress) -> Array:
        likelihood = self.likelihood
        noisy, _, pilot = (
            likelihood.k * w
            for w in likelihood.forward(seen.values, masked_blur(_PILOT_SIGMA, seen.valid))
        )
        resolved = self.method.resolved
        is_classic = resolved.entry.model.name == "classic"
        lifted = noisy if is_classic else np.maximum(noisy, pilot - _DEEPEST_INPUT)
        result, stop = self.method.run(self.variable.from_nepers(lifted), seen.valid, progress)
        resolved.report(stop)
        nepers = np.clip(self.variable.to_nepers(result), -40, 40).astype(np.float32)
        return with_mean_intensity(nepers, noisy, seen.valid) / likelihood.k
