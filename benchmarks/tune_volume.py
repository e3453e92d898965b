"""Fit the constants of ``denoise(ndim=3)``, and compare it with denoising slice by slice.

Usage: python benchmarks/tune_volume.py [EVALUATIONS]

With 0 evaluations it only compares. The result is for `restore/priors/tv/volume_tv.py`.
"""

import sys
from itertools import product

import numpy as np
from report import table
from scipy import ndimage
from tuning import psnr_of, scenes, tune

import napari_despeckle as nd
from napari_despeckle.noise.families import family_of
from napari_despeckle.restore.priors.tv.volume_tv import Constants, VolumeTV

NOISES = [
    nd.Gaussian(12),
    nd.Gaussian(35),
    nd.Poisson(8, 3),
    nd.Speckle(1, "amplitude"),
    nd.Speckle(4, "amplitude", (0, 0.5, 0.5)),
    nd.Speckle(2, "amplitude", 0.45),
]
SIDE = 56


def volumes(step, rng):
    """Cells, solids, filaments, texture, puncta, a slab and photographs, sliced `step` apart."""

    def field(sigma):
        values = ndimage.gaussian_filter(rng.standard_normal((20 * step, SIDE, SIDE)), sigma)
        return values / values.std()

    yield 40 + ndimage.gaussian_filter((field(5) > 0.5) * (120 + 20 * field(2)), 0.6)
    yield 50 + 100.0 * (field(9) > 0.3)
    yield 50 + 100.0 * (field(4) > 0.3)
    yield 60 + 40.0 * np.digitize(field(12), [-1, 0, 1])
    yield 30 + 200 * np.exp(-(field(5) ** 2 + field(5) ** 2) / 0.15)
    yield 90 * np.exp(0.25 * field(5) + 0.1 * field(1.5))
    yield 50 + 12000 * ndimage.gaussian_filter(1.0 * (field(0) > 3.4), 1.5)
    slab = np.exp(-(np.linspace(-2.5, 2.5, 20 * step) ** 4))[:, None, None]
    yield 40 + 25 * slab * (2 + field(6)).clip(0)
    pictures = list(scenes())
    for picture in pictures[step], pictures[step + 9]:
        yield np.stack(
            [ndimage.shift(picture, (-0.7 * z, -0.4 * z), order=1) for z in range(20 * step)]
        )[:, 20 : 20 + SIDE, 20 : 20 + SIDE]


def score(trial, chosen):
    clean, noisy, noise, step = trial
    method = VolumeTV(noise, float(clean.mean()), 1, (step, 1, 1), chosen)
    return psnr_of(method, clean, noisy)


def trials_of(seed):
    rng = np.random.default_rng(seed)
    for step in 1, 2, 5:
        for (i, volume), (j, noise) in product(enumerate(volumes(step, rng)), enumerate(NOISES)):
            if (i + j + step + seed) % 3 == 0:
                clean = volume[::step]
                # No estimate of the noise is exact.
                actual = family_of(family_of(noise).scaled(rng.uniform(0.85, 1.3)))
                yield clean, actual.corrupt(clean, rng).astype(np.float32), noise, step


def main(evaluations=150):
    if int(evaluations):
        tune(Constants(), score, list(trials_of(0)), evaluations)
    gains = {}
    for clean, noisy, _, step in trials_of(1):
        solid, flat = nd.denoise(noisy, ndim=3, spacing=(step, 1, 1)), nd.denoise(noisy)
        gains.setdefault(step, []).append(nd.metrics.isnr(clean, solid, flat))
    rows = [(step, f"{np.mean(g):.1f}", f"{min(g):.1f}") for step, g in gains.items()]
    table("Blind gain over slice by slice, in dB", ["Slice spacing", "Mean", "Least"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
