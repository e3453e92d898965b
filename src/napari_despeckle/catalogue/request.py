"""From a catalogue entry and the caller's options to a solved plane, whole or in tiles."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._checks import integer, number
from .._types import Array, Mask, Progress
from ..noise.families import Gaussian, Speckle
from ..noise.families.base import require_positive
from ..noise.statistics import range_of
from ..numerics.blur.padding import unblurred_regions
from ..numerics.blur.psf import check_psf
from ..numerics.loop import Result, Solver, diverged, run
from ..numerics.padding import constant_regions, is_constant
from ..numerics.smoothing import masked_blur
from ..numerics.stray_zeros import lift_nonpositive
from . import tracing
from .blind_estimates import BlindEstimates
from .energies import energy_of
from .entry import Entry, KnownNoise
from .stops import CUT_SHORT, Stop, report

WIDEST_OVERLAP = 128


def mosaic_of(sample: Array) -> tuple[Array, Mask]:
    """A sample's windows as one plane, with holes between them."""
    mosaic = np.pad(sample, ((0, 0), (0, 2), (0, 0)), constant_values=np.nan)
    mosaic = mosaic.reshape(-1, sample.shape[2])
    valid = ~np.isnan(mosaic)
    return np.where(valid, mosaic, 0), valid


@dataclass(frozen=True)
class Request:
    """An entry with checked options. `given` lacks the parameters that are left automatic."""

    entry: Entry
    given: dict[str, Any]
    max_iter: int
    tol: float
    data_range: float | None
    #: The noise of the values that it will get, if that is known.
    noise: Gaussian | Speckle | None = None
    #: Whether the caller gave `max_iter` or `tol`.
    is_limited: bool = False
    tile = (1152, 1152)
    overlap = WIDEST_OVERLAP

    @classmethod
    def of(
        cls,
        entry: Entry,
        /,
        max_iter: Any = None,
        tol: Any = None,
        data_range: Any = None,
        **parameters: Any,
    ) -> "Request":
        known = {parameter.name: parameter for parameter in entry.parameters}
        if unknown := [name for name in parameters if name not in known]:
            raise TypeError(
                f"{entry.model.name}/{entry.solver} has no parameter {unknown[0]!r}: "
                f"it takes {', '.join(map(repr, known))}"
            )
        return cls(
            entry,
            {name: known[name].check(v) for name, v in parameters.items() if v is not None},
            entry.max_iter if max_iter is None else integer("max_iter", max_iter, at_least=1),
            entry.tol if tol is None else number("tol", tol, at_least=0),
            None if data_range is None else number("data_range", data_range, above=0),
            is_limited=max_iter is not None or tol is not None,
        )

    @property
    def tuning(self) -> KnownNoise:
        """What changes if the noise is known. Nothing does for a caller who sets the limits."""
        return KnownNoise() if self.is_limited else self.entry.known_noise

    def knowing(self, noise: Gaussian | Speckle) -> "Request":
        max_iter, tol = self.tuning.limits or (self.max_iter, self.tol)
        return replace(self, noise=noise, max_iter=max_iter, tol=tol)

    def check_fits(self, shape: tuple[int, ...]) -> None:
        if "psf" in self.given:
            check_psf(self.given["psf"], shape)

    def resolve(self, take_sample: Callable[[], Array]) -> "Resolved":
        """Choose what was left automatic. The sample is taken only if that needs it."""
        entry, noise = self.entry, self.noise
        estimates = BlindEstimates(take_sample, dict(self.given), noise)
        if entry.model.positive and not is_constant(sample := estimates.sample, ~np.isnan(sample)):
            require_positive(sample, f"model {entry.model.name!r}")
        data_range = self.data_range or range_of(estimates.sample) if entry.top else None
        unit = data_range / entry.top if data_range and entry.top else 1.0
        if unit != 1:
            if isinstance(noise, Gaussian):
                noise = replace(noise, sigma=noise.sigma / unit)
            scaled = partial(np.divide, estimates.sample, unit)
            estimates = BlindEstimates(scaled, estimates.chosen, noise)
        defaults = self.tuning.defaults if noise else {}
        for parameter in entry.parameters:
            if (name := parameter.name) not in estimates.chosen:
                tuned = replace(parameter, default=defaults.get(name, parameter.default))
                estimates.chosen[name] = tuned.choose(estimates)
        parameters = {p.name: estimates.chosen[p.name] for p in entry.parameters}
        return Resolved(entry, parameters, data_range, unit, estimates, self.max_iter, self.tol)

    def plan(
        self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress
    ) -> "Resolved":
        resolved = self.resolve(partial(np.asarray, sample))
        if self.entry.is_one_pass:
            return replace(resolved, overlap=max(resolved.parameters.get("window", 7) // 2, 16))
        return resolved if whole else resolved.after_trial_run(sample, tick)


@dataclass(frozen=True)
class Resolved:
    entry: Entry
    parameters: dict[str, Any]
    data_range: float | None
    #: The input value that is 1 on the solver's scale.
    unit: float
    estimates: BlindEstimates
    max_iter: int
    tol: float
    schedule: tuple[tuple[float, ...], ...] = ()
    overlap: int = 0
    #: Why the trial run stopped, if there was one.
    reason: str = ""

    @property
    def as_used(self) -> dict[str, Any]:
        scale = {} if self.data_range is None else {"data_range": self.data_range}
        return {**self.parameters, **scale}

    def after_trial_run(self, sample: Array, tick: Progress) -> "Resolved":
        """For tiles: the iteration count and the global numbers of a run on the sample."""
        result, solver, _ = self._solve(*mosaic_of(sample), lambda _: tick(0))
        count = max(result.iterations - solver.rejected, 1)
        return replace(
            self,
            max_iter=count,
            tol=0,
            schedule=(*solver.schedule,),
            overlap=min(8 * math.ceil(2 + solver.reach * count / 8), WIDEST_OVERLAP),
            reason=self._reason(result, solver),
        )

    def _reason(self, result: Result, solver: Solver) -> str:
        if result.converged:
            return "the change began to rise" if solver.rejected else self.entry.stops
        return self.reason or (CUT_SHORT if self.tol > 0 else "it reached max_iter")

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        if self.entry.is_one_pass and values.min() > 0 and not is_constant(values, valid):
            return self.entry.start(values, valid, **self.parameters).image()  # nothing to guard
        return np.asarray(self.solve(values, valid, progress).image)

    def solve(self, values: Array, valid: Mask | None, progress: Progress | None) -> Result:
        result, stop = self.run(values, valid, progress)
        self.report(stop)
        return result

    def report(self, stop: Stop) -> None:
        if not self.entry.is_one_pass:
            report(stop)

    def run(
        self, values: Array, valid: Mask | None, progress: Progress | None
    ) -> tuple[Result, Stop]:
        result, solver, trace = self._solve(values, valid, progress)
        reason = self._reason(result, solver)
        parameters = {**self.as_used, "max_iter": self.max_iter, "tol": self.tol}
        return result, Stop(result.iterations, reason, result.history, parameters, trace)

    def _solve(
        self, values: Array, valid: Mask | None, progress: Progress | None
    ) -> tuple[Result, Solver, tracing.Trace]:
        psf = self.parameters.get("psf")
        valid = self._without_padding(values, valid)
        if constant := is_constant(values, valid):
            image, valid = np.ones((2, 2)), None
        else:
            image = self._lifted(values if self.unit == 1 else values / self.unit, valid)
        # What lies over the ceiling is held there during the solve, and put back after it.
        held = image if self.entry.ceiling is None else np.minimum(image, self.entry.ceiling)

        def in_input_units(iterate: Array) -> Array:
            if constant:
                restored = values / (1.0 if psf is None else psf.sum() or 1.0)
            else:
                restored = iterate if held is image else iterate + (image - held)
                restored = restored if self.unit == 1 else restored * self.unit
            return restored if valid is None else np.where(valid, restored, values)

        tracer = self._tracer(held, valid, in_input_units)
        solver = self.entry.start(held, valid, **self.parameters)
        solver.schedule.extend(self.schedule)
        result = run(solver, self.max_iter, self.tol, progress, tracer)
        low, high = float(held.min()), float(held.max())
        margin = solver.leeway * max(-low, high)
        solved = result.image if valid is None else result.image[valid]
        if not (constant or (low - margin <= solved.min() and solved.max() <= high + margin)):
            raise diverged(solver, result.iterations)
        result = replace(result, image=in_input_units(result.image), parameters=self.as_used)
        return result, solver, tracer.trace() if tracer else {}

    def _tracer(
        self, noisy: Array, valid: Mask | None, in_input_units: Callable[[Array], Array]
    ) -> tracing.Tracer | None:
        if (asked := tracing.current()) is None:
            return None
        measures: dict[str, tracing.Measure] = {}
        if valid is None and (energy := energy_of(self.entry, noisy, self.parameters, self.unit)):
            measures["energy"] = energy
        # Under a domain the iterates are in another variable, and are not yet the result.
        if (psnr := asked.psnr) and self.estimates.known is None:
            measures["psnr"] = lambda iterate: psnr(in_input_units(iterate))
        return tracing.Tracer(asked, measures)

    def _without_padding(self, values: Array, valid: Mask | None) -> Mask | None:
        """Wide regions of zeros are holes, unless they are part of a noise-free picture."""
        if self.parameters.get("psf") is not None:
            typical, sigma = self.estimates.typical * self.unit, self.estimates.sigma * self.unit
            if sigma < 1e-3 * typical:
                return valid
            sharp = unblurred_regions(values, valid, typical, sigma, math.inf)
            return valid if not sharp.any() else ~sharp if valid is None else valid & ~sharp
        regions = constant_regions(values, 5, reach=10) if (values <= 0).any() else None
        if regions is None:
            return valid
        padding = regions & (values <= 0 if self.entry.model.positive else values == 0)
        padding = padding if valid is None else padding & valid
        if not padding.any() or not (
            self.entry.model.positive or self.estimates.sigma > 0.01 * self.estimates.typical
        ):
            return valid
        return ~padding if valid is None else valid & ~padding

    def _lifted(self, image: Array, valid: Mask | None) -> Array:
        if not self.entry.model.positive:
            return image
        low, typical = image <= 0, self.estimates.typical
        if (low if valid is None else low & valid).any():
            share = math.exp(-2 * min(self.estimates.ratio_sigma, 1))
            relative = (image / typical).astype(np.float32)
            lifted = lift_nonpositive(relative, masked_blur(1.0, valid), share) * typical
            image = np.where(low, lifted, image)
        image = np.maximum(image, (1e-30 if self.entry.is_one_pass else 1e-9) * typical)
        return image if valid is None else np.where(valid, image, typical)
