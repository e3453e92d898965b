"""Light through the detectors of microscopes: cameras and photomultipliers."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import optimize, signal

import napari_despeckle as nd
from napari_despeckle._types import Array

from .drawing import clouds, granules, log_uniform
from .noises import Observation, pulses, uneven_sigma


def _specimen(rng: Generator, clean: Array) -> Array:
    """The scene, sometimes with a few far brighter bodies that have contrast inside them."""
    if rng.random() > 0.4:
        return clean
    side = len(clean)
    height = clouds(rng, 3.2, side) - rng.uniform(0.3, 1.6)
    body = 0.5 + 0.5 * np.tanh(rng.uniform(4, 15) * height)
    texture = np.exp(rng.uniform(0.1, 0.5) * granules(rng, rng.uniform(0.8, 2.5), side))
    return np.asarray(clean + np.median(clean) * body * log_uniform(rng, 3, 300) * texture)


def camera(rng: Generator, clean: Array) -> Observation:
    """Photons from a specimen on a dark ground, through a detector whose gain may be noisy too."""
    clean = _specimen(rng, clean)
    photons = clean / np.median(clean) * log_uniform(rng, 0.1, 30 if rng.random() < 0.7 else 5000)
    excess = rng.choice([0, 0.2, 0.5, 1, 1])
    read = log_uniform(rng, 0.05, 2) * max(np.median(photons), 1) ** rng.choice([0, 0.5])
    counts = pulses(rng, photons, excess) + read * rng.standard_normal(clean.shape)
    unit = 1 / np.quantile(photons, 0.99)
    factor = uneven_sigma(rng, len(clean)) if rng.random() < 0.1 else 1.0
    model = nd.Poisson(unit * (1 + excess), unit * read)
    return Observation(
        unit * photons, unit * (photons + factor * (counts - photons)), model, factor
    )


def _photomultiplier(rng: Generator) -> Callable[[Array], Array]:
    """A tube and its amplifier, which lags along the line and may run into saturation."""
    excess, read = log_uniform(rng, 0.03, 1), log_uniform(rng, 0.01, 0.35)
    lag = rng.uniform(0, 0.5) * (rng.random() < 0.5)
    spill = rng.uniform(0, 0.6) * (rng.random() < 0.4)
    saturation = log_uniform(rng, 1.5, 12) if rng.random() < 0.45 else 1e4

    def detect(photons: Array) -> Array:
        heights = pulses(rng, photons, excess)
        # A photon that comes at the end of a pixel's time counts partly for the next.
        late = heights * rng.uniform(0, spill, heights.shape) * (rng.random(heights.shape) < 0.5)
        current = signal.lfilter([1 - lag], [1, -lag], heights - late + np.roll(late, 1, -1))
        output = saturation * np.tanh(current / saturation)
        return np.asarray(output + read * rng.standard_normal(photons.shape))

    return detect


def scanned(rng: Generator, clean: Array) -> tuple[Array, Array, Array]:
    """A scanning microscope's frame of a few photons a pixel: its mean, itself, and its deviation.

    The mean and the deviation have no formula, and are measured on a wedge of constant lines.
    """
    clean = clean ** rng.uniform(0.4, 1) + rng.choice([0, 0.1, 0.5])
    photons = np.minimum(clean / clean.mean() * log_uniform(rng, 0.04, 4), 60)
    detect, steps = _photomultiplier(rng), np.geomspace(photons.min(), 1.01 * photons.max(), 12)
    wedge = detect(np.repeat(steps[:, None], 6000, 1))
    mean, variance = (np.interp(photons, steps, one) for one in (wedge.mean(1), wedge.var(1)))
    unit = 1 / np.quantile(mean, 0.99)
    return unit * mean, unit * detect(photons), unit * np.sqrt(variance)


def scanner(rng: Generator, clean: Array) -> Observation:
    """A `scanned` frame, with the Poisson model that fits it best, as a blind call would have."""
    mean, noisy, deviation = scanned(rng, clean)
    law = np.stack([mean.ravel(), np.ones(mean.size)], axis=1) / deviation.reshape(-1, 1) ** 2
    (gain, constant), _ = optimize.nnls(law, np.ones(mean.size))
    noise = (noisy - mean) / deviation
    along_line = np.clip(np.mean(noise[..., 1:] * noise[..., :-1]) / np.mean(noise**2), 0, 0.9)
    model = nd.Poisson(max(gain, 1e-3), constant**0.5, 0, (0, along_line))
    return Observation(mean, noisy, model, 1.0)
