"""Clean volumes, mostly from 0 to 1: drawings of what microscopes and scanners slice."""

import numpy as np
from numpy.random import Generator
from scipy import fft

from napari_despeckle._types import Array

from .drawing import frequencies, log_uniform

#: The bands into which a field's frequencies across the slices are divided.
_BANDS = 14
#: The slices that are drawn beyond each end, so that the blur finds something there.
_SPARE = 2


class Solid:
    """A grid whose slices lie `step` pixels apart. Lengths are in pixels."""

    def __init__(self, rng: Generator, shape: tuple[int, int, int], step: float) -> None:
        self.rng, self.shape, self.step = rng, shape, step
        self._depths = step * np.arange(shape[0])
        self._flat = np.hypot(*frequencies(shape[1])) ** 2

    def field(self, slope: float, size: float) -> Array:
        """Of unit variance. Its amplitude spectrum falls by this power for details under `size`.

        Across the slices it is a sum of waves, most of them longer than the solid is deep.
        """
        edges = np.r_[0, np.geomspace(0.2 / size, 0.5, _BANDS)]
        deep = self.rng.uniform(edges[:-1], edges[1:])
        squared = (deep**2 + size**-2).astype("f4")[:, None, None] + self._flat
        gain = (squared * np.float32(size**2)) ** np.float32(-slope / 2)
        spectra = self.rng.standard_normal((2, *gain.shape, 2), "f4") * gain[..., None]
        phases = 2 * np.pi * np.outer(self._depths, deep)
        waves = np.hstack([wave(phases) * np.diff(edges) ** 0.5 for wave in (np.cos, np.sin)])
        slices = np.tensordot(waves.astype("f4"), spectra.reshape(-1, *spectra.shape[2:]), 1)
        field = fft.irfft2(slices.view("c8")[..., 0])
        return np.asarray((field - field.mean()) / field.std())

    def blurred(self, volume: Array, across: float, deep: float) -> Array:
        taps = np.exp(-0.5 * (np.subtract.outer(self._depths, self._depths) / deep) ** 2)
        volume = np.tensordot((taps / taps.sum(1, keepdims=True)).astype("f4"), volume, 1)
        gain = np.exp(-2 * (np.pi * across) ** 2 * self._flat)
        return np.asarray(fft.irfft2(fft.rfft2(volume) * gain))

    def splatted(self, places: Array, masses: Array) -> Array:
        """Points at (3, n) places, each shared between the two slices around it."""
        depth, height, width = self.shape
        z = places[0] / self.step
        pixel = places[1].astype(int) % height * width + places[2].astype(int) % width
        volume = np.zeros(depth * height * width)
        for plane, share in (np.floor(z), 1 - z % 1), (np.floor(z) + 1, z % 1):
            index = plane.astype(int) % depth * height * width + pixel
            volume += np.bincount(index, masses * share / self.step, volume.size)
        return volume.reshape(self.shape).astype("f4")

    def _anywhere(self, count: int) -> Array:
        extent = np.multiply(self.shape, (self.step, 1, 1))
        return np.asarray(self.rng.random((3, count)) * extent[:, None])

    def puncta(self) -> Array:
        count = int(self.step * log_uniform(self.rng, 5, 4000))
        return self.splatted(self._anywhere(count), self.rng.lognormal(0, 0.7, count))

    def filaments(self) -> Array:
        rng, length = self.rng, 100
        count = int(self.step * log_uniform(rng, 2, 150))
        course = rng.normal(size=(3, count, 1)) + rng.normal(0, rng.uniform(0, 2), (3, 1, 1))
        course[0] *= rng.choice([0.2, 1])  # flat cells hold them in a plane
        bends = rng.normal(0, log_uniform(rng, 0.02, 0.3), (3, count, length))
        heading = course + np.cumsum(bends, axis=2)
        steps = heading / np.linalg.norm(heading, axis=0)
        paths = self._anywhere(count)[..., None] + np.cumsum(steps, axis=2)
        return self.splatted(paths.reshape(3, -1), np.repeat(rng.uniform(0.2, 1, count), length))


def _inside(height: Array, sharpness: float) -> Array:
    return np.asarray(0.5 + 0.5 * np.tanh(sharpness * height))


def specimen(solid: Solid) -> Array:
    """Stained bodies with membranes, granules and filaments, through a microscope."""
    rng = solid.rng
    height = solid.field(rng.uniform(3.2, 6), log_uniform(rng, 30, 150)) + rng.normal(-0.2, 0.7)
    body = _inside(height, log_uniform(rng, 1.5, 20))
    grain = solid.field(rng.uniform(1.4, 3), log_uniform(rng, 10, 60))
    stain = body * np.exp(log_uniform(rng, 0.05, 0.7) * grain) * log_uniform(rng, 0.05, 1)
    if rng.random() < 0.4:
        stain += log_uniform(rng, 0.2, 2) * np.exp(-((height / rng.uniform(0.05, 0.2)) ** 2))
    if rng.random() < 0.5:
        stain += log_uniform(rng, 3, 40) * solid.puncta() * (body + 0.05)
    if rng.random() < 0.4:
        stain += log_uniform(rng, 1, 10) * solid.filaments() * (body + rng.choice([0.05, 1]))
    across = log_uniform(rng, 0.6, 2.2)
    image = solid.blurred(stain, across, across * rng.uniform(1, 3.5))
    if rng.random() < 0.3:  # a specimen that is finer than the voxels
        fine = solid.blurred(rng.standard_normal(solid.shape, "f4"), rng.uniform(0.2, 0.7), 0.5)
        image *= np.exp(log_uniform(rng, 0.03, 0.3) * fine / fine.std())
    if rng.random() < 0.5:  # out-of-focus light
        wide = log_uniform(rng, 3, 10)
        image += log_uniform(rng, 0.1, 2) * solid.blurred(stain, wide, 2 * wide)
    return np.asarray(
        image / np.quantile(image[::3, ::3, ::3], 0.999) + log_uniform(rng, 0.005, 0.2)
    )


def anatomy(solid: Solid) -> Array:
    """Materials with folded, layered borders, as in MRI, CT and electron microscopy."""
    rng = solid.rng
    image = np.full(solid.shape, rng.uniform(0.02, 0.8), "f4")
    for _ in range(rng.integers(1, 5)):
        height = solid.field(rng.uniform(2.8, 6), log_uniform(rng, 20, 150)) - rng.uniform(-1, 1.2)
        sharpness = log_uniform(rng, 2, 25)
        for level in np.cumsum(rng.uniform(0.15, 0.9, rng.integers(1, 4))) - 0.5:
            image += _inside(height - level, sharpness) * (rng.uniform(0.02, 1) - image)
        if rng.random() < 0.5:  # a thin sheet
            slope = np.sqrt(sum(one**2 for one in np.gradient(height, solid.step, 1, 1)))
            distance = (height - rng.normal(0, 0.7)) / (slope * rng.uniform(0.6, 2) + 1e-6)
            image += np.float32(rng.normal(0, 0.15)) * np.exp(-np.minimum(distance**2, 60))
    if rng.random() < 0.5:  # lower contrast, and shading
        image += rng.uniform(0, 0.7) * (rng.uniform(0.3, 0.9) - image)
        image += rng.uniform(0, 0.1) * solid.field(rng.uniform(3, 5), log_uniform(rng, 15, 60))
    if rng.random() < 0.3:
        image += rng.normal(0, 3) * solid.blurred(solid.filaments(), *[rng.uniform(0.5, 1.5)] * 2)
    grain = solid.field(rng.uniform(1.4, 3), log_uniform(rng, 10, 80))
    image *= np.exp(log_uniform(rng, 0.005, 0.2) * grain)
    across = rng.uniform(0.3, 1.1)
    image = solid.blurred(image, across, across * rng.choice([1, 1, solid.step]))
    if rng.random() < 0.25:  # cut out with a mask of whole voxels
        outline = solid.field(rng.uniform(4, 7), log_uniform(rng, 60, 250))
        image = np.where(outline > rng.uniform(-1.3, 0), image, np.float32(rng.uniform(0.01, 0.1)))
    return image


def volume(rng: Generator, planes: int, side: int) -> Array:
    step = 1.0 if rng.random() < 0.45 else log_uniform(rng, 0.7, 7)
    solid = Solid(rng, (planes + 2 * _SPARE, side, side), step)
    slices = (specimen if rng.random() < 0.55 else anatomy)(solid)[_SPARE:-_SPARE]
    fading = np.exp(rng.choice([0, 0, 0.03]) * rng.normal() * np.arange(planes, dtype="f4"))
    return np.asarray(slices * fading[:, None, None])
