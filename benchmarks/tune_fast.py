"""Fit the constants of ``quality="fast"`` to many images and kinds of noise.

Usage: python benchmarks/tune_fast.py [EVALUATIONS]

Maximises the mean PSNR over scikit-image's bundled pictures and our phantoms, starting from the
constants in use, and prints the result for `restore/priors/tv/directional_tv.py`.
"""

import sys

from tuning import psnr_of, scenes, tune

import napari_despeckle as nd
from napari_despeckle.restore.priors.tv.directional_tv import Constants, DirectionalTV

NOISES = [
    nd.Speckle(1, "amplitude"),
    nd.Speckle(4, "amplitude"),
    nd.Speckle(1, "amplitude", 0.35),
    nd.Speckle(4, "amplitude", 0.5),
    nd.Speckle(5, "amplitude", 0.7),
    nd.Speckle(10),
    nd.Speckle(2, "amplitude", (0.1, 0.6)),
    nd.Gaussian(8),
    nd.Gaussian(25),
    nd.Gaussian(50),
    nd.Gaussian(20, 0.6),
    nd.Mixed(25, 0.2),
    nd.Poisson(8, 3),
]


def score(trial, chosen):
    clean, noisy, noise = trial
    method = DirectionalTV(noise, float(clean.mean()), constants=chosen)
    return psnr_of(method, clean, noisy)


def main(evaluations=200):
    trials = [
        (clean, nd.add_noise(clean, noise, seed=100 * i + j), noise)
        for i, clean in enumerate(scenes())
        for j, noise in enumerate(NOISES)
        if (i // 2 + i + j) % 4 == 0
    ]
    tune(Constants(), score, trials, evaluations)


if __name__ == "__main__":
    main(*sys.argv[1:])
