"""Random acquisitions: a scene, a detector and a chain of processing.

Their noise has no formula. It is measured, on several draws through the same chain.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from napari_despeckle._types import Array

from .drawing import SIDE, frequencies, log_uniform
from .processing import Draws, blur_gain, filtered, processed

#: Takes a scene and a number of draws. It gives the noise's family, the noise-free image and the
#: draws.
Detector = Callable[[Generator, Array, int], tuple[str, Array, Array]]


class Acquisition(NamedTuple):
    #: The detector's and the steps'.
    name: str
    #: That of the detector's noise, which the processing may have changed.
    family: str
    #: What the chain makes of an image without noise.
    noise_free: Array
    draws: Draws


def _white(rng: Generator, count: int) -> Array:
    return rng.standard_normal((count, SIDE, SIDE), "f4")


def _coloured(rng: Generator, noise: Array) -> Array:
    """Mostly unchanged."""
    return noise if rng.random() > 0.15 else _with_long_tail(rng, noise)


def _with_long_tail(rng: Generator, noise: Array) -> Array:
    """As a camera's own noise reduction leaves it."""
    power = np.zeros_like(blur_gain(1, 1))
    for width, share in (
        (rng.uniform(0.3, 0.9), 1),
        (log_uniform(rng, 1, 5), rng.uniform(0.05, 0.5)),
    ):
        part = blur_gain(width, width) ** 2
        power += share * part / part.mean()
    return filtered(noise, np.sqrt(power / power.mean()))


def _counts(rng: Generator, photons: Array, count: int) -> Array:
    """Where they are many, a Gaussian is as good, and quicker."""
    counts, is_dim = photons + np.sqrt(photons) * _white(rng, count), photons < 40
    counts[:, is_dim] = rng.poisson(photons[is_dim], (count, np.count_nonzero(is_dim)))
    return np.asarray(counts)


def additive(rng: Generator, scene: Array, count: int) -> tuple[str, Array, Array]:
    noise = log_uniform(rng, 0.008, 0.4) * _coloured(rng, _white(rng, count))
    ground = rng.choice([0, rng.uniform(-0.2, 0.2), log_uniform(rng, 0.1, 10)])
    return "gaussian", scene + ground, scene + ground + noise


def tomogram(rng: Generator, scene: Array, count: int) -> tuple[str, Array, Array]:
    """Back-projection's ramp, along one axis or all, under a window."""
    fy, fx = frequencies(SIDE)
    radius = (np.hypot(fy, fx), abs(fy) + 0 * fx, abs(fx) + 0 * fy)[rng.choice([0, 0, 1, 2])]
    gain = (radius + 0.003) ** rng.choice([0.5, 0.5, 1]) * blur_gain(*[rng.uniform(0, 1)] * 2)
    noise = filtered(_white(rng, count), gain)
    return "gaussian", scene, scene + log_uniform(rng, 0.02, 1) / noise.std() * noise


def camera(rng: Generator, scene: Array, count: int) -> tuple[str, Array, Array]:
    """In a CMOS sensor, each pixel has its own read noise."""
    photons, gain = log_uniform(rng, 2, 3000) * scene, log_uniform(rng, 0.3, 10)
    spread = rng.choice([0, rng.uniform(0.1, 0.6)])
    read = log_uniform(rng, 0.5, 5) * np.exp(spread * _white(rng, 1))
    noise = _coloured(rng, _counts(rng, photons, count) - photons + read * _white(rng, count))
    mean = rng.choice([0, 100, log_uniform(rng, 20, 2000)], p=[0.15, 0.25, 0.6]) + gain * photons
    return "poisson", mean, np.round(mean + gain * noise)


def colour_camera(rng: Generator, scene: Array, count: int) -> tuple[str, Array, Array]:
    """One colour in eight bits, from a camera that reduces its noise and clips its black."""
    mean = log_uniform(rng, 30, 230) * (scene - rng.uniform(0.5, 1) * scene.min())
    deviation = np.sqrt(log_uniform(rng, 0.3, 6) * mean + log_uniform(rng, 2, 18) ** 2)
    noise = deviation * _with_long_tail(rng, _white(rng, count))
    return "poisson", mean, np.round(mean + noise)


def multiplier(rng: Generator, scene: Array, count: int) -> tuple[str, Array, Array]:
    """An EMCCD or a photomultiplier, whose amplifier may lag along the rows."""
    photons, excess = log_uniform(rng, 1, 300) * scene, rng.choice([1, rng.uniform(0.2, 1)])
    heights = excess * rng.standard_gamma(_counts(rng, photons, count).clip(0) / excess, dtype="f4")
    pulses = np.concatenate([[photons], heights + log_uniform(rng, 0.03, 0.5) * _white(rng, count)])
    if rng.random() < 0.4:
        pulses = filtered(pulses, blur_gain(0, rng.uniform(0.4, 1)))
    pulses += rng.choice([0, log_uniform(rng, 0.5, 30)], p=[0.3, 0.7])
    return "poisson", pulses[0], pulses[1:]


def magnitude(rng: Generator, scene: Array, count: int) -> tuple[str, Array, Array]:
    """Of a complex image, as in MRI."""
    # Noise without a scene is the same as one look of speckle, so the scene must stand out of it.
    scene = scene - scene.min()
    sigma = log_uniform(rng, 0.01, 0.2) * min(10 * float(scene.std()) + 1e-3, 1)
    return (
        "gaussian",
        scene,
        np.hypot(scene + sigma * _white(rng, count), sigma * _white(rng, count)),
    )


def coherent(rng: Generator, scene: Array, count: int) -> tuple[str, Array, Array]:
    """Speckle, as intensity, amplitude or decibels."""
    looks = rng.choice([1, 1, 2, 3, 4, 5, 8, 12, 20])
    if rng.random() < 0.55:
        factor = rng.standard_gamma(looks, (count, SIDE, SIDE), "f4") / looks
    else:
        gain = blur_gain(*[rng.uniform(0.45, 1)] * 2)
        fields = filtered(_white(rng, 2 * count * looks if looks < 3 else count), gain)
        fields /= fields.std()
        if looks < 3:
            factor = np.mean(fields.reshape(-1, count, SIDE, SIDE) ** 2, 0)
        else:  # whose cube root is nearly Gaussian
            factor = np.maximum(1 - 1 / (9 * looks) + fields / (3 * looks**0.5), 0.02) ** 3
    intensity = (scene + rng.uniform(0, 0.1)) ** rng.choice([1, 2, 2])
    shown: dict[str, Callable[[Array], Array]] = {
        "intensity": np.asarray,
        "amplitude": np.sqrt,
        "ultrasound": lambda x: 10 * np.log10(x + 1e-12),
    }
    family = str(rng.choice(list(shown)))
    return family, shown[family](intensity), shown[family](intensity * factor)


#: With how often each is drawn.
DETECTORS: dict[Detector, float] = {
    **{additive: 0.15, tomogram: 0.03, camera: 0.33, colour_camera: 0.07},
    **{multiplier: 0.17, magnitude: 0.08, coherent: 0.17},
}
#: The share of acquisitions that are the maximum of a few slices, and the most slices.
_PROJECTED, _MOST_SLICES = 0.025, 6


def acquire(rng: Generator, scene: Array, count: int) -> Acquisition:
    """So many draws of one acquisition of a positive scene, of SIDE x SIDE pixels up to about 1."""
    detector = list(DETECTORS)[rng.choice(len(DETECTORS), p=list(DETECTORS.values()))]
    slices = int(rng.integers(2, _MOST_SLICES + 1)) if rng.random() < _PROJECTED else 1
    family, noise_free, draws = detector(rng, scene.astype("f4"), count * slices)
    draws = draws.reshape(slices, count, SIDE, SIDE).max(axis=0)
    bounds = (0, 255) if detector is colour_camera else ()
    result, steps = processed(
        rng, Draws(np.concatenate([draws, [noise_free]], dtype="f4"), *bounds)
    )
    name = " + ".join([detector.__name__, *["projected"] * (slices > 1), *steps])
    return Acquisition(
        name, family, result.values[-1], result._replace(unclipped=result.unclipped[:-1])
    )
