"""Blind estimation: which family of noise a sample holds, and its numbers."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._types import Array
from ..models import (
    DOMAINS,
    Gaussian,
    Mixed,
    NoiseModel,
    Poisson,
    Speckle,
    correlation_per_axis,
    tidy_correlation,
)
from ..padding import constant_regions
from . import speckle
from .flat_patches import FlatPatches
from .patches import Patches, cut, mostly_complete
from .tiny_samples import estimate_from_differences
from .variance_laws import Law, fit_laws, measure_levels

# Wide enough that a run of empty pixels in a photon-starved image is not taken for padding.
_PADDING_SIDE = 15


def estimate(windows: Array, family: str) -> NoiseModel:
    """Estimate the noise of (n, height, width) float64 windows, in which NaN marks a hole."""
    windows = _without_padding(windows)
    evidence = _Evidence.of(windows)
    model = evidence and (_oversampled(windows, evidence, family) or evidence.model(family))
    return model or estimate_from_differences(windows, family)


def _oversampled(windows: Array, evidence: "_Evidence", family: str) -> Speckle | None:
    """Speckle so coarse that a patch holds only a few grains, measured on every second pixel.

    Other noise is not looked for in this way, since any smooth texture would pass for it.
    """
    fine = evidence.apparent_correlation
    if max(fine) < 0.8:
        return None
    down, across = (2 if value > 0.7 else 1 for value in fine)
    height, width = windows.shape[1] // down * down, windows.shape[2] // across * across
    phases = [windows[:, i:height:down, j:width:across] for i, j in np.ndindex(down, across)]
    coarse = _Evidence.of(np.concatenate(phases))
    model = coarse and coarse.model(family)
    if not isinstance(model, Speckle) or model.looks > 12:
        return None
    found = zip(correlation_per_axis(model, 2), (down, across), strict=True)
    return replace(model, correlation=tidy_correlation([c ** (1 / n**2) for c, n in found]))


def _without_padding(windows: Array) -> Array:
    padding = constant_regions(windows, _PADDING_SIDE)
    return windows if padding is None else np.where(padding, np.nan, windows)


def _without_dropouts(values: Array) -> Array:
    """Make holes of exact zeros that stand apart from the noise's lower tail."""
    zero = values == 0
    if not zero.any():
        return values
    mean = Patches(values).mean
    bright = mean >= np.median(mean)
    positive = values[bright] > 0
    smallest = np.min(values[bright], where=positive, initial=np.inf)
    tail = positive & (values[bright] <= np.maximum(0.25 * mean[bright, None], 1.01 * smallest))
    if not 3 * tail.sum() < zero[bright].sum() < 0.15 * positive.size:
        return values
    complete = mostly_complete(np.where(zero, np.nan, values))
    return values if complete is None else complete


def _lit(values: Array) -> Array:
    """Leave out mostly dark patches if others abound: a stray count or two is no noise level."""
    lit = np.count_nonzero(values == np.nanmin(values), axis=1) <= values.shape[1] // 2
    return values[lit] if max(40, lit.size // 10) <= lit.sum() < lit.size else values


class _Evidence:
    """What the patches say: how variance follows brightness, and how the noise is skewed."""

    def __init__(self, values: Array) -> None:
        self._zeros = float(np.mean(values == 0))
        values = _lit(values)
        patches = Patches(values)
        self.levels = measure_levels(patches)
        self.patches = (
            patches if self.levels.unclipped.all() else Patches(values[self.levels.unclipped])
        )
        self.laws = fit_laws(self.levels)
        # Real scenes fit no law exactly. Differences count in units of the best law's own misfit.
        best = min(law.misfit for law in self.laws.values())
        # In an even scene the bands differ by noise alone, which skewness turns into a false slope.
        bands = self.levels.mean.size
        self.unit = max(1.0 if bands > 3 else 3.0, best / max(bands - 2, 2))

    @classmethod
    def of(cls, windows: Array) -> "_Evidence | None":
        values = cut(windows)
        return None if values is None else cls(_without_dropouts(values))

    @property
    def apparent_correlation(self) -> tuple[float, float]:
        """Of the calm patches, whether it is the noise's or the texture's."""
        if not self._calm.is_all_texture:
            return self._calm.spectrum.correlation
        return replace(self._calm, expect_correlation=True).spectrum.correlation

    def model(self, family: str) -> NoiseModel | None:
        if family in DOMAINS:
            return speckle.fit_speckle(self.patches.values, family)
        if family in ("auto", "speckle") and self._is_decibels():
            return speckle.fit_speckle(self.patches.values, "db")
        if family == "speckle":
            return speckle.fit_linear_speckle(self.patches.values, self._symmetry)
        if family == "poisson":
            return self._poisson(min(("linear", "affine"), key=self._cost))
        if family == "mixed":
            return self._mixed()
        if family == "gaussian":
            return self._gaussian(min(self.laws, key=self._cost))
        return self._likeliest()

    def _likeliest(self) -> NoiseModel | None:
        if self._sigma <= 1e-6 * np.median(np.abs(self.patches.mean)):
            return Gaussian(0)
        shape = min(self.laws, key=self._cost)
        if shape == "constant":
            return self._gaussian(shape)
        if shape in ("linear", "affine"):
            return self._poisson(shape)
        if shape == "mixed" or not self._is_positive or self._symmetry.is_gaussian:
            return self._mixed()
        model = speckle.fit_linear_speckle(self.patches.values, self._symmetry)
        if model and not model.assumed and self._could_be_photons(model):
            return replace(
                model, assumed="speckle assumed: the image is too even to rule out photon noise"
            )
        return model

    def _could_be_photons(self, model: Speckle) -> bool:
        close = self._misfit("linear") < self._misfit("square") + 4
        return close and model.domain == "amplitude" and not np.any(model.correlation)

    # The choice of a law

    def _misfit(self, shape: str) -> float:
        return self.laws[shape].misfit / self.unit

    def _cost(self, shape: str) -> float:
        """Misfit of the variance, plus misfit of the skewness, plus how unusual such noise is."""
        if self._misfit(shape) == math.inf:
            return math.inf
        if shape == "mixed" and self._misfit("mixed") > self._misfit("square") - 6:
            return math.inf  # its additive part explains nothing
        skewness, error = self._skewness
        costs = []
        for expected, unusual in self._expectations(shape):
            z = (skewness - (0.9 - 0.5 * self._correlation) * expected) / math.hypot(
                error, 0.2 * expected, 0.03
            )
            costs.append(6 * math.log1p(z * z / 4) + unusual)
        return self._misfit(shape) + min(costs)

    def _expectations(self, shape: str) -> list[tuple[float, float]]:
        """For each kind of noise with this law: its skewness, and the cost of assuming it."""
        if shape == "constant":
            return [(0, 3 * self._correlation)]
        if shape == "mixed":
            return [(0, 5 + 6 * self._correlation)]
        if shape == "square":
            cv = math.sqrt(self._scaled("square").square)
            # Speckle of over 120 looks is rare, and bright fluorescence often mimics it.
            faint = 30 if cv < 0.04 else 14 if cv < 0.09 else 0
            speckled = [(cv, faint), (2 * cv, faint)] if self._is_positive else []
            return [(0, 3 + faint), *speckled]
        law = self._scaled(shape)
        skewness = float(np.mean(law.linear / np.sqrt(self._variance(law)[self._calm.chosen])))
        unusual = 4.0 if shape == "linear" else 7
        unusual += 10 * self._correlation - 8 * self._counts_in_steps_of(law.linear)
        return [(min(skewness, 5), unusual)]

    def _counts_in_steps_of(self, gain: float) -> bool:
        return abs(self._step - gain) < 0.2 * gain and self._step > 0.05 * self._sigma

    @property
    def _correlation(self) -> float:
        return max(self._calm.spectrum.correlation)

    @cached_property
    def _step(self) -> float:
        """The usual gap between distinct values."""
        values = self.patches.values[self._calm.chosen[:64]]
        distinct = np.unique(values[~np.isnan(values)])
        return float(np.median(np.diff(distinct)))

    def _is_decibels(self) -> bool:
        constant = self._misfit("constant") < min(map(self._misfit, self.laws)) + 8
        return speckle.looks_like_decibels(self.patches, constant)

    @cached_property
    def _is_positive(self) -> bool:
        """Whether speckle is possible: it gives no negative values, and zeros only by rounding."""
        values = self.patches.values
        starved = self._zeros > 0.3 or np.mean(values == 0) > 0.15
        return bool(np.mean(values < 0) < 0.02 and not starved)

    @cached_property
    def _symmetry(self) -> speckle.Symmetry:
        return speckle.measure_symmetry(self.patches.values)

    @cached_property
    def _skewness(self) -> tuple[float, float]:
        return self._calm.skewness()

    # Its size

    def _variance(self, law: Law) -> Array:
        """The law at each patch, held up where it was not measured."""
        lowest = max(float(law(self.levels.mean).min()), 0.2 * float(self.levels.power.min()))
        return np.maximum(law(self.patches.mean), 0.5 * lowest)

    @cached_property
    def _calm(self) -> FlatPatches:
        """Calm patches under the best-fitting law. Laws are fitted to fine power alone; the full
        spectrum of these patches gives the factor from that to the variance."""
        return FlatPatches(
            self.patches, self._variance(min(self.laws.values(), key=lambda law: law.misfit))
        )

    @cached_property
    def _sigma(self) -> float:
        return math.sqrt(self._calm.spectrum.variance * float(np.median(self._calm.variance)))

    def _scaled(self, shape: str) -> Law:
        return self.laws[shape].times(self._calm.spectrum.variance)

    def _measured(self, shape: str) -> tuple[Law, float | tuple[float, ...]]:
        """A law in units of variance, and the correlation, both from its own calm patches."""
        law = self.laws[shape]
        spectrum = FlatPatches(self.patches, self._variance(law)).spectrum
        return law.times(spectrum.variance), tidy_correlation(spectrum.correlation)

    def _gaussian(self, shape: str) -> Gaussian:
        law, correlation = self._measured(shape)
        variance = np.maximum(law(self.patches.mean), 0)
        # A few point targets must not set the level for all.
        variance = np.minimum(variance, 4 * np.quantile(variance, 0.75))
        return Gaussian(math.sqrt(variance.mean()), correlation)

    def _poisson(self, shape: str) -> Poisson | None:
        law, correlation = self._measured(shape)
        if not law.linear > 0:
            return None
        # Read noise and offset shift the same line, so only one of them can be measured.
        sigma, offset = math.sqrt(max(law.constant, 0)), max(-law.constant, 0) / law.linear
        return Poisson(law.linear, sigma, offset, correlation)

    def _mixed(self) -> Mixed:
        law, correlation = self._measured("mixed")
        return Mixed(math.sqrt(law.constant), math.sqrt(law.square), correlation)
