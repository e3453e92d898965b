"""Fit the weight of ``deblur(ndim=3)`` on generated specimens.

Usage: python benchmarks/tune_deconvolution.py

Each stack is solved at a few strengths, which gives its score at any weight between them. The
result is for `restore/inverse/volumes.py`.
"""

from itertools import product

import numpy as np
from microscopy import BLURS, SPECIMENS, photographed
from scipy import interpolate, optimize

import napari_despeckle as nd
from napari_despeckle.jobs.settings import Deblur
from napari_despeckle.restore.inverse import volumes
from napari_despeckle.restore.observed import Observed
from napari_despeckle.stacks.run import Stack
from napari_despeckle.stacks.sample import sample_of

WEIGHTS = np.geomspace(0.003, 0.15, 5)
PEAKS = 30, 300, 3000


def trial(specimen, blur, peak, rng):
    """The logarithms of what the weight may depend on, and the score against its logarithm."""
    clean, noisy = photographed(specimen, blur, peak, rng, (16, 56, 56))
    kernel, spacing = BLURS[blur]
    job = Deblur(ndim=3, spacing=spacing, psf=kernel).filter(Stack.of(noisy, None, None, 3))
    problem = job.plan(sample_of(noisy, None), (), False, lambda _: None).problem
    seen, scores = Observed(noisy, np.ones(noisy.shape, bool)), []
    for weight in WEIGHTS:
        result = volumes.solve(problem, seen, lambda _: None, volumes.Constants(weight, 0, 0))
        scores.append(nd.metrics.isnr(clean, result, noisy))
    terms = np.log([np.e, np.sum(problem.psf**2), 1 / problem.contrast])
    return terms, interpolate.PchipInterpolator(np.log(WEIGHTS), scores)


def main():
    rng = np.random.default_rng(0)
    trials = [trial(*case, rng) for case in product(SPECIMENS, BLURS, PEAKS)]

    def mean_score(x):
        return np.mean([score(np.clip(terms @ x, *score.x[[0, -1]])) for terms, score in trials])

    now = volumes.FITTED
    start = [np.log(now.factor), now.on_sharpness, now.on_contrast]
    best = optimize.minimize(lambda x: -mean_score(x), start, method="Nelder-Mead").x
    ideal = np.mean([score(np.linspace(*score.x[[0, -1]])).max() for _, score in trials])
    print(f"mean gain {mean_score(start):.2f} -> {mean_score(best):.2f} dB, of {ideal:.2f} at most")
    print(
        f"factor = {np.exp(best[0]):.3g}, on_sharpness = {best[1]:.2f}, on_contrast = {best[2]:.2f}"
    )


if __name__ == "__main__":
    main()
