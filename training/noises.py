"""Noise of every family on a scene, with the truth about it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import fft

import napari_despeckle as nd
from napari_despeckle._types import Array, Mask
from napari_despeckle.noise.families import NoiseModel
from napari_despeckle.noise.gamma import log_cumulants, log_mean

from .drawing import SIDE, clouds, frequencies, log_uniform

_KINDS = (
    *("photo", "collage", "cells", "radar", "tissue"),
    *("blank", "periodic", "dense", "micrograph", "ground", "rims"),
)
#: How often, in percent, each family falls on each of those kinds of scene.
_SCENES = {
    "gaussian": (62, 9, 3, 1, 1, 3, 3, 3, 3, 1, 11),
    "poisson": (32, 8, 17, 0, 0, 4, 6, 6, 22, 1, 4),
    "mixed": (64, 13, 3, 2, 0, 3, 2, 3, 2, 1, 7),
    "intensity": (51, 12, 1, 13, 0, 5, 2, 5, 1, 5, 5),
    "amplitude": (53, 12, 1, 13, 0, 7, 1, 2, 0, 6, 5),
    "ultrasound": (38, 10, 2, 3, 33, 4, 0, 2, 0, 3, 5),
}
#: The share of additive noise that went through a high-pass filter.
_SHARPENED = {"gaussian": 0.16, "poisson": 0.05, "mixed": 0.05}
#: The share of stacks whose planes have a part of their noise in common.
_SHARED_BETWEEN_PLANES = {
    **{"gaussian": 0.1, "poisson": 0.06, "mixed": 0.1},
    **{"intensity": 0.4, "amplitude": 0.4, "ultrasound": 0.6},
}


@dataclass(frozen=True)
class Observation:
    clean: Array
    noisy: Array
    model: NoiseModel
    #: The noise's deviation over that of the model.
    relative_sigma: Array | float


def scene_for(rng: Generator, scenes: dict[str, Array], family: str, side: int) -> Array:
    stack = scenes[_KINDS[rng.choice(len(_KINDS), p=np.divide(_SCENES[family], 100))]]
    top, left = rng.integers(SIDE - side + 1, size=2)
    scene = stack[rng.integers(len(stack)), top : top + side, left : left + side]
    if family != "ultrasound":  # whose layers lie across the beam
        scene = np.rot90(scene, int(rng.integers(4)))
    return np.asarray(np.maximum(scene[:, :: rng.choice([1, -1])].astype("f4"), 1e-3))


def uneven_sigma(rng: Generator, side: int) -> Array:
    """A ramp, a vignette, a mosaic or clouds, with a geometric mean of 1."""
    y, x = np.mgrid[:side, :side] / SIDE - rng.uniform(0, side / SIDE, (2, 1, 1))
    turn = rng.uniform(0, 7) if rng.random() < 0.5 else np.pi / 2 * rng.integers(4)
    along, across = y * np.cos(turn) + x * np.sin(turn), x * np.cos(turn) - y * np.sin(turn)
    span, kind = rng.uniform(0.4, 2), rng.integers(6)
    if kind < 2:
        log = np.log1p(np.expm1(span) * (along - along.min())) if kind else span * along
    elif kind == 2:
        log = span * (y * y + x * x) * rng.choice([-1.5, 1.5])
    elif kind < 5:
        log = 0.6 * span * ((along > 0) + (kind == 4) * rng.uniform(-1, 1) * (across > 0))
    else:
        log = 0.35 * span * np.tanh(log_uniform(rng, 0.7, 10) * clouds(rng, 3, side))
    return np.asarray(np.exp(log - log.mean()), "f4")


def _high_pass(rng: Generator, side: int) -> Array:
    """The gain of back-projection's ramp, along one axis or all, or that of sharpening."""
    fy, fx = frequencies(side)
    along = (np.hypot(fy, fx), np.hypot(fy, fx), abs(fy) + 0 * fx, abs(fx) + 0 * fy)
    radius = along[rng.integers(len(along))]
    if rng.random() < 0.6:
        return np.asarray((radius + log_uniform(rng, 0.002, 0.1)) ** rng.uniform(0.25, 1))
    blur = np.exp(-2 * (np.pi * rng.uniform(0.7, 2) * radius) ** 2)
    return np.asarray(1 + log_uniform(rng, 0.5, 4) * (1 - blur))


def pulses(rng: Generator, photons: Array, excess: float) -> Array:
    """Counted photons, each of which gives a pulse of mean height 1 and variance `excess`."""
    counts = rng.poisson(photons).astype(float)
    return np.asarray(rng.gamma(counts / excess + 1e-9, excess) if excess else counts)


class Optics:
    """A sensor's response, of these Gaussian widths or with the same neighbour correlation.

    For a stack, `mixing` is the square matrix that makes its planes' noise from independent ones.
    """

    def __init__(
        self,
        rng: Generator,
        side: int,
        widths: Array,
        sharpens: bool = False,
        mixing: Array | None = None,
    ) -> None:
        self._rng, self.is_white = rng, not (widths.any() or sharpens)
        self._shape = (side, side) if mixing is None else (len(mixing), side, side)
        is_mixed = mixing is not None and np.count_nonzero(mixing) > len(mixing)
        self._mixing = mixing if is_mixed else None
        f, shape = fft.fftfreq(side), rng.random()
        gains = []
        for width in widths:
            if shape < 0.7 or width > 1.5:
                taps = np.exp(-0.5 * (f * side / max(width, 1e-3)) ** 2)
                gains.append(fft.fft(taps).real)
            else:  # a radar's windowed band
                band = min(0.36 / max(width, 1e-3), 1)
                window = 0.54 + 0.2 * (shape > 0.85) + 0.4 * np.cos(2 * np.pi * f / band)
                gains.append(window * (abs(f) <= band / 2))
        fy, fx = frequencies(side)
        gain = np.outer(gains[0], gains[1][: fx.size]) * (_high_pass(rng, side) if sharpens else 1)
        # Half of the spectrum is stored. Its inner columns stand for two.
        power = gain**2 * np.where((fx > 0) & (fx < 0.5), 2, 1)
        self._gain = (gain * side / np.sqrt(power.sum())).astype("f4")
        lags = [np.sum(power * np.cos(2 * np.pi * along)) / power.sum() for along in (fy, fx)]
        #: Of neighbours in a field. The models know no negative one, so that counts as 0.
        self.correlation = np.clip(lags, 0, 0.998) * (not self.is_white)

    def spread(self, white: Array) -> Array:
        if self._mixing is not None:
            white = (self._mixing @ white.reshape(*white.shape[:-2], -1)).reshape(white.shape)
        if self.is_white:
            return white
        return np.asarray(fft.irfft2(fft.rfft2(white) * self._gain, white.shape[-2:]))

    def fields(self, count: int) -> Array:
        return self.spread(self._rng.standard_normal((count, *self._shape), "f4"))

    def speckle(self, looks: Array | float) -> tuple[Array, Array]:
        """Of unit mean, and its neighbours' correlation."""
        if self.is_white and self._mixing is None:
            return self._rng.gamma(looks, 1 / looks, self._shape), self.correlation
        if isinstance(looks, np.ndarray) or looks > 6 or looks % 1:
            # The cube root of Gamma noise is nearly Gaussian.
            root = 1 - 1 / (9 * looks) + self.fields(1)[0] / (3 * np.sqrt(looks))
            return np.maximum(root, 0.02) ** 3, self.correlation
        return np.mean(self.fields(2 * int(looks)) ** 2, 0), self.correlation**2


def _widths(rng: Generator, family: str) -> Array:
    if family == "ultrasound" and rng.random() < 0.7:
        widths = log_uniform(rng, 0.6, 2.8) * np.array([1, log_uniform(rng, 1.1, 2.8)])
        return np.asarray(widths[::-1] if rng.random() < 0.1 else widths)
    share = {"gaussian": 0.18, "poisson": 0.07, "mixed": 0.1, "intensity": 0.4}.get(family, 0.55)
    widest = 1.2 if share < 0.3 or rng.random() < 0.85 else 2.6
    widths = log_uniform(rng, 0.42, widest) * np.exp(rng.normal(0, rng.choice([0.05, 0.25]), 2))
    return np.asarray(widths * (rng.random() < share))


def _mixing(rng: Generator, planes: int, family: str) -> Array:
    """Mostly none. Else a fixed pattern, or slices that overlap or were interpolated."""
    independent = np.eye(planes, dtype="f4")
    if rng.random() > _SHARED_BETWEEN_PLANES[family]:
        return independent
    if rng.random() < 0.4:
        mixing = independent + log_uniform(rng, 0.03, 1.5) * np.ones_like(independent)
    else:
        lags = np.subtract.outer(np.arange(planes), np.arange(planes))
        mixing = np.exp(-0.5 * (lags / log_uniform(rng, 0.45, 2.5)) ** 2, dtype="f4")
    return np.asarray(mixing / np.linalg.norm(mixing, axis=1, keepdims=True))


def observe(rng: Generator, clean: Array, family: str, uneven: float, faint: float) -> Observation:
    """A square plane, or a stack of them under one model.

    `uneven` and `faint` are the chances of a level that varies, and of very weak noise.
    """
    side = clean.shape[-1]
    mixing = _mixing(rng, len(clean), family) if clean.ndim == 3 else None
    sharpens = rng.random() < _SHARPENED.get(family, 0)
    widths = _widths(rng, "amplitude" if sharpens else family)
    optics = Optics(rng, side, widths, sharpens, mixing)
    relative_sigma: Array | float = uneven_sigma(rng, side) if rng.random() < uneven else 1.0
    weak = log_uniform(rng, 0.06, 0.7) if rng.random() < faint else 1.0
    model: NoiseModel
    if family in ("intensity", "amplitude"):
        usual = [1, 1, 1, 1, 2, 3, 4, 4, 5] if family == "amplitude" else [1, 1, 2, 3, 4, 4, 5, 10]
        looks = float(rng.choice(usual)) if rng.random() < 0.7 else log_uniform(rng, 2, 40)
        looks = max(
            looks / weak if rng.random() < 0.5 else looks, float(np.max(relative_sigma)) ** 2
        )
        factor, rho = optics.speckle(looks / relative_sigma**2)
        if family == "intensity" and rng.random() < 0.3:
            clean = clean**2
        noisy = clean * (np.sqrt(factor) if family == "amplitude" else factor)
        return Observation(clean, noisy, nd.Speckle(looks, family, tuple(rho)), relative_sigma)
    if family == "ultrasound":
        looks, sigma = float(rng.choice([1, 1, 2, 2, 3, 4, 6])), log_uniform(rng, 0.025, 0.22)
        factor, rho = optics.speckle(looks)
        noise = (np.log(factor + 1e-12) - log_mean(looks)) / math.sqrt(log_cumulants(looks)[0])
        model = nd.Ultrasound(sigma, looks, tuple(rho))
        return Observation(clean, clean + sigma * relative_sigma * noise, model, relative_sigma)
    each, noise = tuple(optics.correlation), optics.fields(1)[0]
    if rng.random() < 0.08:  # heavier tails
        noise = np.sinh(0.45 * noise) / 0.5
    if family == "gaussian":
        loudest = 1.2 if sharpens or rng.random() < 0.06 else 0.25  # as in cryo-tomography
        model = nd.Gaussian(weak * log_uniform(rng, 0.035, loudest), each)
        noise *= model.sigma
    elif family == "mixed":
        model = nd.Mixed(weak * log_uniform(rng, 0.025, 0.15), weak * rng.uniform(0.1, 0.35), each)
        noise *= np.hypot(model.sigma, model.cv * clean)
    else:
        most = rng.choice([0.15, 1.5, 40], p=[0.76, 0.14, 0.1])
        gain = weak**2 * log_uniform(rng, 0.006 if most < 2 else 0.3, most)
        read = min(gain * log_uniform(rng, 0.15, 4), 0.25 * gain**0.5) * (rng.random() < 0.8)
        read *= log_uniform(rng, 0.1, 1) if most > 2 else 1
        excess = rng.choice([0, rng.uniform(0.1, 1)], p=[0.7, 0.3])
        model, height = nd.Poisson(gain, read, 0, each), gain / (1 + excess)
        shot = height * pulses(rng, clean / height, excess) - clean
        noise = optics.spread(shot.astype("f4")) + read * noise
    return Observation(clean, clean + relative_sigma * noise, model, relative_sigma)


def dark_rim(rng: Generator, clean: Array, domain: str) -> tuple[Mask, float, Array]:
    """A ragged border of nearly no signal and no speckle, as radar products have.

    It gives the border's mask, its clean value, and its pixels.
    """
    side = len(clean)
    depth = rng.uniform(0.05, 0.4) * side + rng.integers(rng.choice([1, 4, 20]), size=(side, 1))
    rim = np.rot90(np.arange(side) < depth, int(rng.integers(4)))
    power = 1 if domain == "intensity" else 0.5
    dark = float(np.median(clean)) * log_uniform(rng, 2e-4, 2e-2) ** power
    return rim, dark, dark * rng.choice(rng.uniform(0, 2, 4) * (rng.random(4) < 0.7), rim.shape)
