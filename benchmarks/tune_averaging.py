"""Fit the weights with which a plane's neighbours are averaged, on generated movies and volumes.

Usage: python benchmarks/tune_averaging.py [EVALUATIONS]

It needs the `train` extra. The mean is restored by the network for single planes, since the one for
movies was trained on the present constants. The result is for `restore/averaging/constants.py`.
"""

import sys
from pathlib import Path
from unittest.mock import patch

import numpy as np
from skimage import transform
from tuning import scenes, tune_factors

import napari_despeckle as nd
from napari_despeckle.restore.averaging import combining
from napari_despeckle.restore.averaging.constants import FITTED
from napari_despeckle.restore.averaging.frame import Frame
from napari_despeckle.restore.observed import Observed
from napari_despeckle.restore.priors.learned.prior import Learned

sys.path.insert(0, str(Path(__file__).parent.parent))
from training import movies, solids

PLANES, SIDE, TARGET = 11, 128, 5


def trials():
    """Each is a clean plane, the noisy one, and the frames by their lags. The noise has sigma 1."""
    rng = np.random.default_rng(1)
    stills = [transform.resize(scene, (256, 256)) / 255 for scene in scenes()]
    for i in range(36):
        if i % 5 < 2:
            clean = solids.volume(rng, PLANES, SIDE)
        else:
            clean = movies.movie(rng, lambda: stills[rng.integers(len(stills))], PLANES, SIDE)
        clean = clean / np.exp(rng.uniform(np.log(0.04), np.log(0.2)))
        noisy = (clean + rng.standard_normal(clean.shape)).astype("f4")
        frames = {k - TARGET: Frame.of(plane, None) for k, plane in enumerate(noisy)}
        yield clean[TARGET], noisy[TARGET], frames.pop(0), frames


def score(clean, noisy, frame, neighbours):
    prior = Learned(nd.Gaussian(1), 0.0)
    fused, _ = combining.combine(prior, Observed(noisy), frame, neighbours, lambda _: None)
    return -10 * np.log10(np.mean((prior.restore(fused, lambda _: None) - clean) ** 2))


def main(evaluations=80):
    fixed = list(trials())

    def mean_score(constants):
        with patch.object(combining, "FITTED", constants):
            return np.mean([score(*trial) for trial in fixed])

    tune_factors(FITTED, mean_score, evaluations)


if __name__ == "__main__":
    main(*sys.argv[1:])
