"""Fit the stages of ``quality="patches"`` to many images and kinds of noise.

Usage: python benchmarks/tune_patches.py [EVALUATIONS]

Starts from the stages in use, and prints the result for `restore/priors/patches/prior.py`.
"""

import sys
from functools import partial
from itertools import cycle

import numpy as np
from tuning import maximise, psnr_of, scenes

import napari_despeckle as nd
from napari_despeckle.restore.priors.patches.prior import CORRELATED, WHITE, Nonlocal, Stage

NOISES = {
    WHITE: [
        nd.Speckle(1, "amplitude"),
        nd.Gaussian(10),
        nd.Speckle(4, "amplitude"),
        nd.Gaussian(30),
        nd.Speckle(10),
        nd.Mixed(25, 0.2),
        nd.Poisson(8, 3),
    ],
    CORRELATED: [
        nd.Speckle(1, "amplitude", 0.3),
        nd.Speckle(4, "amplitude", 0.5),
        nd.Speckle(5, "amplitude", 0.65),
        nd.Speckle(2, "amplitude", (0.1, 0.6)),
        nd.Gaussian(20, 0.25),
    ],
}


def score(trial, stages):
    clean, noisy, noise = trial
    method = Nonlocal(noise, float(clean.mean()), stages=stages)
    return psnr_of(method, clean, noisy)


def stages_at(start, x):
    numbers = np.exp(x.reshape(len(start), -1)) * [stage[1:] for stage in start]
    rows = zip(start, numbers.tolist(), strict=True)
    return tuple(Stage(stage.estimator, *(round(v, 4) for v in row)) for stage, row in rows)


def main(evaluations=120):
    # The smooth scenes would rule the mean, and any method suits them.
    crops = [scene[24:152, 24:152] for scene in scenes()]
    crops = sorted(crops, key=lambda crop: np.abs(np.diff(crop)).mean() / crop.mean())[-14:]
    for start, noises in NOISES.items():
        trials = [
            (clean, nd.add_noise(clean, noise, seed=i), noise)
            for i, (clean, noise) in enumerate(zip(crops, cycle(noises), strict=False))
        ]
        best = maximise(score, trials, partial(stages_at, start), 4 * len(start), evaluations)
        print(*best, sep="\n", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
