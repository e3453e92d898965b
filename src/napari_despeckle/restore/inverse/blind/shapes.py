"""The Gaussian, disk or streak that best explains the spectrum of an image.

A disk or a streak cuts dark rings or bands into the spectrum, which no scene has. A Gaussian only
bends it, as a soft scene does too. So a little softness is always left to the scene.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft, optimize, signal

from ...._types import Array
from ....numerics.blur import psf
from .found import CANNOT_TELL, SHARP, Found
from .spectra import ANY, Sampled, softening
from .whittle import Fit, Spectrum

# `benchmarks/blind.py` measures these numbers, on photographs and micrographs.

#: In pixels: the sigma that is left to the scene, and the least that counts as a blur.
_SCENE_SIGMA, _LEAST_SIGMA = 0.65, 0.92
#: A disk or a streak must beat a Gaussian by so many units of log-likelihood. If the image would
#: else count as sharp, the misfit must also fall by so much, since no scene follows the model.
_LEAST_EVIDENCE, _LEAST_FALL = 18.0, 0.012
#: No sharp picture's power falls faster than the frequency to this power.
_STEEPEST_SHARP = -4.3
#: The smallest radius and length, in pixels, and the largest as a share of a box's side.
_RADII, _LENGTHS = (1.5, 0.16), (4.0, 0.4)
#: The factor between the radii that are tried.
_RADIUS_STEP = 1.09
#: Short streaks leave no mark in the cepstrum. They are tried at these lengths and angles.
_SHORT_LENGTHS, _SHORT_ANGLES = (4.0, 6.0, 8.5), range(0, 180, 18)
#: So many of the cepstrum's deepest pits are tried as a streak's ends.
_PITS = 6
#: How much a scene may prefer a direction, as a factor's logarithm.
_MOST_PREFERENCE = 1.5
#: In square pixels: how much softer it may be in one direction than on the whole.
_MOST_ELONGATION = 0.4
#: A streak is a side of a grid if one across it explains this share as much.
_GRID = 0.4
#: A shape is the blur if its variance is at least this share of the softness beside it.
_LEAST_SHARE = 0.7


class _Trial(NamedTuple):
    fit: Fit
    shape: Callable[..., Array]
    numbers: tuple[float, ...]


def of_plane(sampled: Sampled) -> Found:
    turns = np.arctan2(*sampled.frequencies)
    directions = [wave(order * turns) for order in (2, 4) for wave in (np.cos, np.sin)]
    bounds = [(0, math.inf), *[(-_MOST_PREFERENCE, _MOST_PREFERENCE)] * len(directions)]
    bounds += [(-_MOST_ELONGATION, _MOST_ELONGATION)] * 2
    soft = softening(sampled.radii)
    spectrum = sampled.spectrum(
        [soft, *directions, *(soft * one for one in directions[:2])], bounds
    )
    plain = spectrum.fit(np.ones_like(sampled.power))
    if not sampled.shows_a_scene(plain):
        return Found.nothing(2, CANNOT_TELL)
    search = _Search(sampled, spectrum, plain)
    streak = search.streak()
    best = min(search.disk, streak, key=lambda trial: trial.fit.misfit)
    fall, sigma = plain.misfit - best.fit.misfit, _beyond_the_scene(plain.coefficients[2])
    kernel = best.shape(*best.numbers)
    is_soft = sigma > 0 or plain.coefficients[1] < _STEEPEST_SHARP
    is_shaped = fall * sampled.evidence > _LEAST_EVIDENCE and (is_soft or fall > _LEAST_FALL)
    is_shaped = is_shaped and _variance(kernel) > _LEAST_SHARE * best.fit.coefficients[2]
    if is_shaped and not search.is_a_grid(streak):
        return Found(kernel, _in_words(best))
    return (
        Found(psf.gaussian(sigma), _gaussian_in_words(sigma)) if sigma else Found.nothing(2, SHARP)
    )


def _variance(kernel: Array) -> float:
    """In square pixels, as a mean over the two axes."""
    offsets = np.indices(kernel.shape).T - np.array(kernel.shape) // 2
    return float(np.sum(kernel.T * np.mean(offsets**2, axis=-1)))


def of_volume(sampled: Sampled, steps: Array) -> tuple[Found, Fit]:
    """A Gaussian with one width within the slices and another across them."""
    deep, *flat = sampled.frequencies
    features = [softening(np.hypot(*flat)), softening(deep * steps[0] / steps[-1])]
    spectrum = sampled.spectrum(
        [*features, (deep / sampled.radii) ** 2], [*[(0, math.inf)] * 2, ANY]
    )
    fit = spectrum.fit(np.ones_like(sampled.power))
    if not sampled.shows_a_scene(fit):
        return Found.nothing(3, CANNOT_TELL), fit
    sigma, sigma_z = map(_beyond_the_scene, fit.coefficients[2:4])
    if not (sigma or sigma_z):
        return Found.nothing(3, SHARP), fit
    words = f"{_gaussian_in_words(sigma)} and {sigma_z:.2g} slices"
    return Found(psf.gaussian(sigma or 1e-3, sigma_z or 1e-3), words), fit


def _beyond_the_scene(variance: float) -> float:
    """The sigma of the blur, from the square of all softness, or 0."""
    return math.sqrt(variance - _SCENE_SIGMA**2) if variance > _LEAST_SIGMA**2 else 0.0


def _gaussian_in_words(sigma: float) -> str:
    return f"a Gaussian with a sigma of {sigma:.2g} pixels"


def _in_words(trial: _Trial) -> str:
    if trial.shape is psf.disk:
        return f"a disk with a radius of {trial.numbers[0]:.1f} pixels"
    return f"a streak of {trial.numbers[0]:.1f} pixels at {round(trial.numbers[1]) % 180} degrees"


class _Search:
    def __init__(self, sampled: Sampled, spectrum: Spectrum, plain: Fit) -> None:
        self._sampled, self._spectrum, self._plain = sampled, spectrum, plain
        self._side = min(map(len, sampled.tapers))

    @cached_property
    def disk(self) -> _Trial:
        logs = np.arange(
            math.log(_RADII[0]), math.log(_RADII[1] * self._side), math.log(_RADIUS_STEP)
        )
        trials = (self._tried(psf.disk, (radius,)) for radius in np.exp(logs).tolist())
        best = min(trials, key=lambda trial: trial.fit.misfit)
        return self._refined(best, [best.numbers[0] * (_RADIUS_STEP - 1) / 2], _RADII)

    def streak(self) -> _Trial:
        short = ((length, angle) for length in _SHORT_LENGTHS for angle in _SHORT_ANGLES)
        trials = (self._tried(psf.motion, one) for one in (*short, *self._pits()))
        best = min(trials, key=lambda trial: trial.fit.misfit)
        return self._refined(best, [0.5, math.degrees(0.5 / best.numbers[0])], _LENGTHS)

    def is_a_grid(self, streak: _Trial) -> bool:
        """Squares of one size, as on a chessboard, cut the bands of a streak in two directions."""
        length, angle = streak.numbers
        across = self._tried(psf.motion, (length, angle + 90))
        own, other = (self._plain.misfit - trial.fit.misfit for trial in (streak, across))
        return bool(own > _LEAST_FALL and other > _GRID * own and self._is_square(length, angle))

    def _is_square(self, length: float, angle: float) -> bool:
        """Whether a square explains the bands better than any disk, whose rings resemble them."""
        square = signal.convolve(psf.motion(length, angle), psf.motion(length, angle + 90))
        return self._spectrum.fit(self._sampled.passed_by(square)).misfit < self.disk.fit.misfit

    def _pits(self) -> Iterator[tuple[float, float]]:
        """A streak's bands are a wave in the log spectrum, whose transform dips at its length."""
        groups, shape = self._sampled.groups, [len(taper) for taper in self._sampled.tapers]
        waves = np.where(groups >= 0, (np.log(self._plain.ratio) * self._plain.share)[groups], 0)
        cepstrum = fft.irfft2(waves, shape)
        down, across = np.meshgrid(*(fft.fftfreq(n, 1 / n) for n in shape), indexing="ij")
        lengths = np.hypot(down, across)
        is_tried = (lengths > _LENGTHS[0]) & (lengths < _LENGTHS[1] * self._side) & (down <= 0)
        for k in np.argsort(np.where(is_tried, cepstrum, np.inf), axis=None)[:_PITS]:
            yield float(lengths.flat[k]), math.degrees(math.atan2(-down.flat[k], across.flat[k]))

    def _tried(
        self, shape: Callable[..., Array], numbers: tuple[float, ...], start: Array | None = None
    ) -> _Trial:
        passed = self._sampled.passed_by(shape(*numbers))
        return _Trial(self._spectrum.fit(passed, start), shape, numbers)

    def _refined(self, first: _Trial, steps: list[float], sizes: tuple[float, float]) -> _Trial:
        """By Nelder and Mead's method. The first number is a size, which stays within `sizes`."""

        def at(offsets: Array) -> _Trial:
            size, *others = (first.numbers + offsets * steps).tolist()
            size = min(max(size, sizes[0]), sizes[1] * self._side)
            return self._tried(first.shape, (size, *others), first.fit.coefficients)

        simplex = np.eye(len(steps) + 1, len(steps), -1)
        options = {"initial_simplex": simplex, "xatol": 0.1, "fatol": math.inf, "maxfev": 40}
        found = optimize.minimize(
            lambda offsets: at(offsets).fit.misfit,
            simplex[0],
            method="Nelder-Mead",
            options=options,
        )
        return at(found.x)
