"""The truth about an acquisition, measured on its draws: what the estimator is to say of it.

The first draw is the image. The others give its noise, and the error of any restoration of it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from napari_despeckle._types import Array, Mask
from napari_despeckle.noise.domains import DOMAINS
from napari_despeckle.noise.estimation.clipping import bounds_of
from napari_despeckle.noise.estimation.features import PatchGrid
from napari_despeckle.noise.estimation.sample import Sample
from napari_despeckle.noise.estimation.sigma_map import per_pixel
from napari_despeckle.noise.estimation.survey import PlaneNoise
from napari_despeckle.noise.families import BY_NAME, NoiseModel, family_of
from napari_despeckle.noise.gamma import DB_PER_NEPER, looks_from_log_variance
from napari_despeckle.noise.patch_noise import SIDE, PatchNoise
from napari_despeckle.noise.statistics import typical_value
from napari_despeckle.numerics.smoothing import gaussian_blur
from napari_despeckle.restore.priors.learned.prior import Learned
from napari_despeckle.restore.restoration import Restoration

from .acquisitions import Acquisition

#: The factors on the noise's true deviation at which an acquisition is restored. At the first, the
#: prior would leave it nearly as it is, and the image itself stands in.
SEVERITIES = 1.3 ** np.array([-3, -1, 0, 1, 2, 3])
NO_LEADS = np.full(len(SEVERITIES), np.nan)
#: In pixels: the side of the crop that is restored, and the widths of the blurs that it must beat.
_CROP, _BLURS = 128, np.geomspace(0.4, 8, 9)
#: The pieces of the law of variance against brightness, and the blur of its residual in patches.
_KNOTS, _PLACE_SIGMA = 12, 1.1
#: Another family replaces the detector's if that one's misfit is over this factor on its own, plus
#: the second number in nepers.
_WORSE, _TOLERANCE = 1.3, 0.05
#: Intensities correlate about c r (1 - r) / looks more than their logarithms' r, for this c.
_OF_INTENSITIES = 0.62
#: A few draws cannot measure an error under this share of the noise's variance.
_LEAST_ERROR = 0.03


class Truth(NamedTuple):
    grid: PatchGrid
    family: str
    #: Per patch: the logarithm of the noise's deviation, and that less the family's law.
    log_deviation: Array
    log_relative_sigma: Array
    correlation: Array
    looks: float
    #: In decibels, for each of the SEVERITIES: by how much `best` beats the best Gaussian blur.
    #: They are NaN if they were not measured.
    leads: Array


def measure(rng: Generator, made: Acquisition, with_leads: bool) -> Truth | None:
    """None if too little of the image varies."""
    image = made.draws.values[0]
    sample = Sample(image[None].astype(float))
    if (grid := sample.grid) is None or grid.shape[0] > 1:
        return None
    usable, present = grid.usable[0], ~np.isnan(sample.windows[0])
    draws = made.draws.unclipped
    noise = (
        (draws - draws.mean(axis=0)) * np.float32(len(draws) / (len(draws) - 1)) ** 0.5 * present
    )
    mean = _patch_means(draws.mean(axis=0) * present) / np.maximum(_patch_means(present), 1e-9)
    variance = _patch_means(np.mean(noise**2, 0)) / np.maximum(_patch_means(present), 1e-9)
    log_deviation = _smoothed_log_deviation(variance, mean, usable)
    correlation = _correlation(noise / per_pixel(np.exp(log_deviation, dtype="f4"), image.shape))
    is_scan = made.family == "ultrasound"
    looks = _looks_in_decibels(made, float(np.median(variance[usable]))) if is_scan else 1.0
    if is_scan:  # whose model holds that of the intensities, and not of their logarithms
        correlation = correlation + _OF_INTENSITIES / looks * correlation * (1 - correlation)
    patches = PatchNoise(
        grid.usable,
        *(x[usable] for x in (mean, variance, 0 * mean, log_deviation, 1 + 9 * usable)),
        tuple(correlation),
        looks,
        False,
        {},
    )
    family, model = _best_family(made.family, patches, bool(np.nanmin(sample.windows) >= 0))
    law = np.maximum(family_of(model).deviation(mean), 1e-3 * grid.scale.unit)
    relative = np.clip(log_deviation - np.log(law), -2.3, 2.3) * usable
    leads = _leads(rng, made, model, np.exp(relative, dtype="f4")) if with_leads else NO_LEADS
    return Truth(grid, family, log_deviation, relative, correlation, looks, leads)


def _patch_means(plane: Array) -> Array:
    return np.asarray(plane.reshape(len(plane) // SIDE, SIDE, -1, SIDE).mean(axis=(1, 3)))


def _smoothed_log_deviation(variance: Array, mean: Array, usable: Mask) -> Array:
    """A law of the patch's `mean`, times a smooth factor. A few draws say little of one patch."""
    variance = variance + 1e-3 * variance[usable].mean() + 1e-20
    groups = np.array_split(np.argsort(mean[usable]), _KNOTS)
    knots = [(mean[usable][k].mean(), np.log(variance[usable][k].mean())) for k in groups]
    law = np.exp(np.interp(mean, *np.transpose(knots)))
    ratio, weight = (
        ndimage.gaussian_filter(usable * x, _PLACE_SIGMA) for x in (variance / law, 1.0)
    )
    return np.asarray(np.log(law * (ratio + 1e-6) / (weight + 1e-6)) / 2)


def _correlation(noise: Array) -> Array:
    """That of neighbours, down and across."""
    products = [np.mean(noise * np.roll(noise, 1, axis)) for axis in (1, 2)]
    return np.asarray(np.clip(np.divide(products, np.mean(noise**2) + 1e-20), 0, 0.99))


def _looks_in_decibels(made: Acquisition, variance: float) -> float:
    """Those of speckle as skewed as this noise. In decibels, its variance gives them too."""
    if "exported" not in made.name and "jpeg" not in made.name:
        return min(max(looks_from_log_variance(variance / DB_PER_NEPER**2), 1), 5.5)
    noise = made.draws.unclipped - made.draws.unclipped.mean(axis=0)
    count = len(noise)
    third = np.mean(noise**3) * count**2 / ((count - 1) * (count - 2))
    return float(np.clip(0.5 + variance**3 / min(third, -1e-9) ** 2, 1, 5.5))


def _best_family(detected: str, patches: PatchNoise, is_positive: bool) -> tuple[str, NoiseModel]:
    """The detector's, unless the processing has left a law that an additive one follows better."""
    own = [detected] if is_positive or detected not in DOMAINS else []
    names = dict.fromkeys([*own, "gaussian", "poisson", "mixed"])
    models = {name: BY_NAME[name].fit(name, patches) for name in names}

    def misfit(name: str) -> float:
        law = np.maximum(family_of(models[name]).deviation(patches.mean), 1e-20)
        errors = patches.log_sigma - np.log(law)
        return float(np.mean(abs(errors - np.median(errors))))

    misfits = {name: misfit(name) for name in models}
    good_enough = _WORSE * min(misfits.values()) + _TOLERANCE
    chosen = next(name for name in models if misfits[name] <= good_enough)
    return chosen, models[chosen]


def _leads(rng: Generator, made: Acquisition, model: NoiseModel, factors: Array) -> Array:
    top, left = rng.integers(len(made.noise_free) - _CROP + 1, size=2)
    crop = np.s_[top : top + _CROP, left : left + _CROP]
    image, *others = (np.ascontiguousarray(draw[crop]) for draw in made.draws.values)
    error = error_of(np.array(others), made.noise_free[crop])
    sigma_map = np.ascontiguousarray(per_pixel(factors, made.noise_free.shape)[crop])
    floor, ceiling = bounds_of(sample := image[None].astype(float))
    floor = -np.inf if family_of(model).is_measurement(floor) else floor
    prior = Learned(model, typical_value(sample)).for_scene(sample)

    def restored(severity: float) -> Array:
        scaled: Any = lambda *_: np.float32(severity) * sigma_map  # noqa: E731
        noise = PlaneNoise(model, scaled, floor, ceiling)
        return Restoration(prior, noise)(image, None, lambda _: None)

    errors = [error(image), *(error(restored(severity)) for severity in SEVERITIES[1:-1])]
    # Once the error rises, it goes on rising.
    is_rising = errors[-1] > errors[-2]
    errors.append(errors[-1] ** 2 / errors[-2] if is_rising else error(restored(SEVERITIES[-1])))
    of_blur = min(errors[0], *(error(gaussian_blur(image, width)) for width in _BLURS))
    return np.asarray(10 * np.log10(of_blur / np.array(errors)))


def is_biased(draws: Array, noise_free: Array) -> bool:
    """Whether the mean draw lies further from the noise-free image than a few draws can resolve."""
    variance = float(draws.var(axis=0, ddof=1).mean())
    squared_bias = np.mean((draws.mean(axis=0) - noise_free) ** 2) - variance / len(draws)
    return bool(squared_bias > _LEAST_ERROR * variance)


def error_of(draws: Array, noise_free: Array) -> Callable[[Array], float]:
    """The squared error from the noise-free image or from the mean draw, whichever is nearer."""
    mean, variance = draws.mean(axis=0), float(draws.var(axis=0, ddof=1).mean()) + 1e-20

    def from_mean(image: Array) -> float:
        return float(np.mean((image - mean) ** 2)) - variance / len(draws)

    least, has_bias = _LEAST_ERROR * variance, is_biased(draws, noise_free)

    def error(image: Array) -> float:
        from_noise_free = float(np.mean((image - noise_free) ** 2)) + 1e-4 * variance
        return min(from_noise_free, max(from_mean(image), least)) if has_bias else from_noise_free

    return error
