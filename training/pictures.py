"""Noisy images as files hold them: resampled, offset, clipped, rounded, lettered and holed."""

import io
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw
from scipy import fft, ndimage

import napari_despeckle as nd
from napari_despeckle._types import Array
from napari_despeckle.noise.correlation import correlation_per_axis
from napari_despeckle.noise.domains import DOMAINS
from napari_despeckle.noise.families import family_of

from .detectors import camera, scanned
from .drawing import SIDE, clouds, frequencies, log_uniform, resized
from .noises import Optics, dark_rim, observe, scene_for
from .scenes import lettering

#: How often a micrograph shows cells, a periodic scene, and a dense one.
_SPECIMENS = (0.72, 0.15, 0.13)
#: The share of scans that show the scanner's whole screen.
_ON_SCREEN = 0.4
_HARD = {"": 0.72, "dense": 0.16, "periodic": 0.04, "blank": 0.08}


@dataclass
class Picture:
    family: str
    clean: Array
    noisy: Array
    #: The noise's standard deviation before clipping, and its share that the family's law misses.
    deviation: Array
    relative_sigma: Array
    correlation: Array
    looks: float

    def resample(self, rng: Generator) -> None:
        """A rotation, a change of scale or both, by a spline or by nearest neighbour."""
        scale = rng.choice([1, rng.uniform(0.65, 1.3), rng.uniform(0.3, 0.7)], p=[0.4, 0.4, 0.2])
        turn = rng.uniform(-0.5, 0.5) * rng.integers(2)
        matrix = scale * np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
        offset, order = (SIDE / 2 + 0.37) - matrix @ (SIDE / 2, SIDE / 2), rng.choice([0, 1, 3, 5])

        def moved(image: Array, order: int) -> Array:
            return np.asarray(
                ndimage.affine_transform(image, matrix, offset, order=order, mode="reflect")
            )

        self.clean, self.deviation, self.relative_sigma = (
            moved(a, 1) for a in (self.clean, self.deviation, self.relative_sigma)
        )
        self.noisy = moved(self.noisy, order)
        noise = np.clip((self.noisy - self.clean) / self.deviation, -8, 8)
        noise -= noise.mean()
        self.deviation *= min(noise.std(), 1)
        self.correlation = _correlation_of(noise)

    def compound(self, rng: Generator) -> None:
        """A scanner's averaging and sharpening, which leave weak speckle of several sizes."""
        widths = log_uniform(rng, 0.45, 2.0) * np.array([1, log_uniform(rng, 1.4, 3.2)])
        layers = [Optics(rng, SIDE, widths * k).fields(1)[0] for k in (0.5, 1, 2.2)]
        noise = np.tensordot(rng.uniform((0, 0.6, 0), (0.5, 1, 0.8)), layers, 1)
        bend = rng.uniform(-0.15, 0.35) / noise.std()
        noise = np.expm1(bend * noise) / bend
        noise = (noise - noise.mean()) / noise.std()
        self.relative_sigma = self.relative_sigma * (
            self.clean / np.median(self.clean)
        ) ** rng.uniform(0, 0.9)
        self.deviation = log_uniform(rng, 0.012, 0.07) * self.relative_sigma
        self.noisy, self.looks = self.clean + self.deviation * noise, 12
        self.correlation = _correlation_of(noise)

    def deconvolve(self, rng: Generator) -> None:
        """Richardson-Lucy, which leaves a band of the noise, and lifts the contrast."""
        width, steps = rng.uniform(0.9, 2.5), int(log_uniform(rng, 3, 40))
        offset = log_uniform(rng, 0.01, 1) * np.median(self.clean)
        fy, fx = frequencies(SIDE)
        gain = np.exp(-2 * (np.pi * width) ** 2 * (fy**2 + fx**2))
        seen = np.maximum(np.stack([self.clean, self.noisy]) + offset, 1e-6).astype("f4")

        def blurred(images: Array) -> Array:
            return np.asarray(np.maximum(fft.irfft2(fft.rfft2(images) * gain), 1e-9))

        images = blurred(seen)
        for _ in range(steps):
            images *= blurred(seen / blurred(images))
        self.clean, self.noisy = images - offset
        # The noise follows a power of the signal, which is fitted to it.
        noise, signal = images[1] - images[0], np.maximum(images[0], 1e-6)
        local = np.log(ndimage.gaussian_filter(noise**2, 3) + 1e-20).ravel() / 2
        brightness = np.log(ndimage.gaussian_filter(signal, 3), dtype=float).ravel()
        power = np.cov(brightness, local)[0, 1] / (brightness.var() + 1e-6)
        law = signal ** np.clip(power, 0, 1) * self.relative_sigma
        self.deviation = law * np.std(noise / law) + 1e-6
        self.correlation = _correlation_of(noise / law)

    def stripe(self, rng: Generator) -> None:
        """Offsets of whole rows or columns. They count as scene."""
        shape = (SIDE, 1) if rng.random() < 0.6 else (1, SIDE)
        size = log_uniform(rng, 0.1, 1.5) * np.quantile(self.deviation, 0.1)
        self.noisy = self.noisy + rng.normal(0, size, shape)

    def tone(self, rng: Generator) -> None:
        """A scanner's grey map, which flattens the darkest echoes."""
        knee = log_uniform(rng, 0.03, 0.5)
        dark = np.maximum(self.clean, 0)
        slope = np.maximum(1 - (knee / (dark + knee)) ** 2, 0.1)
        self.deviation, self.relative_sigma = self.deviation * slope, self.relative_sigma * slope
        self.noisy = np.maximum(self.noisy, 0) ** 2 / (np.maximum(self.noisy, 0) + knee)

    def display(self, rng: Generator) -> None:
        """A scanner's screen: a sector with echo-free chambers, on a dark ground with lettering."""
        y, x = np.mgrid[:SIDE, :SIDE] - rng.uniform((-60, 100), (30, 156))[:, None, None]
        inside = np.minimum(
            np.abs(y) * rng.uniform(0.5, 1.3) - np.abs(x), rng.uniform(190, 300) - np.hypot(y, x)
        )
        gain = np.clip(inside / log_uniform(rng, 1, 25), 0, 1) * (y > 0)
        chambers = np.tanh(rng.uniform(1.5, 5) * (clouds(rng, 3) + rng.uniform(-0.2, 2)))
        gain = gain * (0.53 + 0.47 * chambers) * np.exp(rng.uniform(0, 0.5) * clouds(rng, 2))
        ink = Image.new("L", (SIDE, SIDE))
        for _ in range(rng.integers(3, 25)):
            lettering(rng, ImageDraw.Draw(ink), SIDE, rng.uniform(8, 13), int(rng.uniform(90, 255)))
        ground = rng.choice([0, 1, 4]) / 255 + np.asarray(ink) / 255 * (gain == 0)
        self.clean, self.noisy = (ground + gain * one for one in (self.clean, self.noisy))
        self.deviation = np.maximum(self.deviation * gain, 0.5 / 255)
        self.relative_sigma = self.relative_sigma * np.maximum(gain, 0.05)
        grey = _jpeg(rng, np.round(255 * self.noisy), lowest=55)
        self.noisy, self.deviation = grey, 255 * self.deviation

    def darken_rim(self, rng: Generator) -> None:
        rim, dark, values = dark_rim(rng, self.clean, self.family)
        self.noisy = np.where(rim, values, self.noisy)
        self.deviation = np.where(rim, self.deviation * dark / self.clean, self.deviation)

    def subtract_thermal_noise(self, rng: Generator) -> None:
        """From the intensity. What falls under zero is mostly set to a floor."""
        power = DOMAINS[self.family].power
        clean = self.clean**power
        floor = np.quantile(clean, rng.uniform(0, 0.4)) * rng.uniform(0.4, 0.9)
        growth = np.clip(clean / np.maximum(clean - floor, 1e-9), 1, 4)
        self.relative_sigma = self.relative_sigma * growth
        self.deviation = self.deviation * np.minimum(growth, 2) ** (1 - 1 / power)
        lowest = rng.choice([0, 1e-7, -np.inf if power == 1 else 1e-7])
        self.noisy = np.maximum(self.noisy**power - floor, lowest) ** (1 / power)


def _stretched(rng: Generator, scene: Array) -> Array:
    """Drawn out across the beam, without its outliers."""
    width = int(SIDE / rng.uniform(1, 3))
    wide = resized(scene[:, :width], SIDE)
    return np.asarray(np.clip(wide, *np.quantile(wide[::4, ::4], [0.02, 0.95])))


def _correlation_of(noise: Array) -> Array:
    return np.asarray(
        np.clip(
            [np.mean(noise * np.roll(noise, 1, k)) / np.mean(noise**2) for k in (0, 1)], 0, 0.99
        )
    )


def _jpeg(rng: Generator, grey: Array, lowest: int = 75) -> Array:
    file = io.BytesIO()
    Image.fromarray(grey.clip(0, 255).astype("u1")).save(
        file, "JPEG", quality=int(rng.uniform(lowest, 98))
    )
    return np.asarray(Image.open(file), float)


def picture(rng: Generator, scenes: dict[str, Array], family: str) -> Picture:
    """`family` may also be "clean", which is Gaussian noise of about one grey level."""
    is_clean, family = family == "clean", family.replace("clean", "gaussian")
    is_tissue = family == "ultrasound" and rng.random() < 0.7
    is_micrograph = family == "poisson" and rng.random() < 0.6
    any_scene = scene_for(rng, scenes, "poisson", SIDE)
    if is_tissue or is_micrograph:
        kind = "tissue" if is_tissue else rng.choice(["cells", "periodic", "dense"], p=_SPECIMENS)
        scenes = dict.fromkeys(scenes, scenes[kind])
    elif family != "gaussian":
        scenes = scenes | {"cells": scenes["cells" if family == "poisson" else "blank"]}
    # The hardest cases get more than their share: fine structure everywhere, and none at all.
    hard = (
        "" if is_micrograph or family == "ultrasound" else rng.choice([*_HARD], p=[*_HARD.values()])
    )
    scenes = dict.fromkeys(scenes, scenes[hard]) if hard else scenes
    clean = scene_for(rng, scenes, family, SIDE)
    if family == "ultrasound" and not is_tissue and rng.random() < 0.25:  # radar in decibels
        clean = np.log(scene_for(rng, scenes, "amplitude", SIDE)) / 4 + 0.7
    if is_tissue and rng.random() < 0.6:  # or the scene alone would give the family away
        other = _stretched(rng, any_scene)
        other = (other - other.mean()) / (other.std() + 0.02)
        clean = clean * np.exp(rng.uniform(0.1, 0.5) * other)
    if is_clean and rng.random() < 0.3:
        clean = ndimage.gaussian_filter(clean, rng.uniform(0.3, 1.2, 2))
    if is_micrograph and rng.random() < 0.25:
        mean, noisy, deviation = scanned(rng, clean)
        correlation = _correlation_of((noisy - mean) / deviation)
        made = Picture(family, mean, noisy, deviation, np.ones_like(mean), correlation, 1)
        _record(rng, made, is_clean)
        return made
    uneven, faint = 0 if is_clean else 0.25, 0.6 if hard == "dense" else 0.25
    seen = camera(rng, clean) if is_micrograph else observe(rng, clean, family, uneven, faint)
    model, noisy, clean = seen.model, seen.noisy, seen.clean
    if is_clean:
        is_drawn = rng.random() < 0.2
        if is_drawn:
            clean = ndimage.gaussian_filter(clean.astype(float), log_uniform(rng, 0.5, 12))
        model = nd.Gaussian(log_uniform(rng, *((1e-5, 1e-3) if is_drawn else (0.001, 0.008))))
        noisy = clean + rng.normal(0, model.sigma, clean.shape)
    relative_sigma = np.broadcast_to(seen.relative_sigma, clean.shape).astype(float)
    correlation = np.array(correlation_per_axis(model, 2))
    deviation = family_of(model).deviation(clean) * relative_sigma + 1e-6
    made = Picture(
        family, clean, noisy, deviation, relative_sigma, correlation, getattr(model, "looks", 1)
    )
    is_speckle, is_scan = isinstance(model, nd.Speckle), family == "ultrasound"

    if is_micrograph and rng.random() < 0.17:
        made.deconvolve(rng)
    elif is_tissue and rng.random() < 0.7:
        made.compound(rng)
        if rng.random() < 0.5:
            made.tone(rng)
        if rng.random() < 0.3:
            made.resample(rng)
    elif is_tissue and correlation.max() > 0.5 and rng.random() < 0.85:  # smoothed scans
        weaker = log_uniform(rng, 0.015, 0.07) / np.median(deviation)
        made.noisy, made.deviation = clean + weaker * (noisy - clean), weaker * deviation
        texture = clouds(rng, rng.uniform(1.2, 2), stretch=rng.uniform(1.5, 4))
        made.noisy = made.noisy + rng.uniform(0, 2) * made.deviation * texture
        made.noisy += rng.normal(0, log_uniform(rng, 0.0005, 0.005), clean.shape)
        if rng.random() < 0.5:
            made.noisy = ndimage.gaussian_filter(made.noisy, rng.uniform(0.3, 0.6))
        if rng.random() < 0.7:
            made.tone(rng)
    elif not is_clean and rng.random() < (0.2 if is_speckle or is_scan else 0.08):
        made.resample(rng)
    if family in ("gaussian", "poisson") and not is_clean and rng.random() < 0.04:
        made.stripe(rng)
    if is_speckle and rng.random() < 0.1:
        made.subtract_thermal_noise(rng)
    elif is_speckle and rng.random() < 0.08:
        made.darken_rim(rng)
    if is_tissue and rng.random() < _ON_SCREEN:
        made.display(rng)
    else:
        _record(rng, made, is_clean)
    return made


def _record(rng: Generator, made: Picture, is_clean: bool) -> None:
    is_speckle, is_scan = made.family in ("intensity", "amplitude"), made.family == "ultrasound"
    z, typical = made.noisy.astype(float), float(np.median(made.deviation))
    step = (
        1 / 255
        if is_clean or is_scan or rng.random() < 0.6
        else typical * log_uniform(rng, 0.02, 1)
    )
    z, made.deviation = z / step, made.deviation / step
    if not is_speckle and rng.random() < (0.25 if is_scan or is_clean else 0.5):
        z += (
            rng.choice([1, 1, -1])
            * log_uniform(rng, 0.03, 30 if rng.random() < 0.8 else 3000)
            / step
        )
    elif is_scan or is_clean or rng.random() < 0.4:
        is_stretched = rng.random() < (0.7 if made.family == "poisson" else 0.3)
        low = np.quantile(z, log_uniform(rng, 1e-4, 0.08)) if is_stretched else 0
        z = np.maximum(z, low) - (0 if is_speckle else low)
    if rng.random() < 0.25:
        z = np.minimum(z, np.quantile(z, 1 - log_uniform(rng, 5e-4, 0.3)))
    if rng.random() < (0.3 if is_scan else 0.03):
        ink = Image.new("L", z.shape)
        for _ in range(rng.integers(1, 6)):
            lettering(rng, ImageDraw.Draw(ink), SIDE, rng.uniform(8, 20), 255)
        z += np.asarray(ink) / 255 * (z.max() * rng.uniform(1, 1.3) - z)
    share = 0.85 if is_scan or is_clean else 0.1 if made.family == "intensity" else 0.5
    if rng.random() < share and typical > 0.2 * step:
        z, made.deviation = z.round(), np.hypot(made.deviation, 0.29)
        if (is_scan or is_clean) and z.min() >= 0 and z.max() < 256 and rng.random() < 0.3:
            z = _jpeg(rng, z)
    if rng.random() < 0.12:
        spikes = rng.random(z.shape) < log_uniform(rng, 1e-4, 1e-2)
        hot = np.median(z) + np.ptp(z) * log_uniform(rng, 1, 10) * rng.uniform(0.3, 1, z.shape)
        z = np.where(spikes, hot * (rng.random() < 0.7), z)
    if rng.random() < 0.04:  # dropouts
        z[rng.random(z.shape) < log_uniform(rng, 0.003, 0.06)] = 0
    if rng.random() < 0.06:
        z[rng.random(z.shape) < 0.3 * rng.random() ** 2] = np.nan
    if rng.random() < 0.15:
        z[clouds(rng, rng.uniform(1.5, 4)) > rng.uniform(-0.5, 1.5)] = np.nan
    made.noisy = z
