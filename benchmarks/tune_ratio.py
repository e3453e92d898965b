"""Fit the constants of the ratio method, on simulated dates and colours, for both priors.

Usage: python benchmarks/tune_ratio.py [EVALUATIONS]

The result is for `restore/series/ratio/constants.py`.
"""

import sys
from itertools import islice
from unittest.mock import patch

import numpy as np
from skimage import data
from tuning import scenes, tune_factors

import napari_despeckle as nd
from napari_despeckle.restore.series.ratio import method
from napari_despeckle.restore.series.ratio.constants import FITTED

SPECKLE = [
    nd.Speckle(1, "amplitude", 0.35),
    nd.Speckle(1, "amplitude"),
    nd.Speckle(4.4, "amplitude", 0.5),
]


def dates_of(scene, rng):
    """Some dates of a scene, with patches that change on one of them, and where those are."""
    count = int(rng.choice([5, 8]))
    clean = (scene + 10) * rng.uniform(0.9, 1.1, (count, 1, 1))
    changed = np.zeros(clean.shape, bool)
    for _ in range(count):
        (top, left), (height, width) = rng.integers(0, 140, 2), rng.integers(5, 50, 2)
        place = rng.integers(count), slice(top, top + height), slice(left, left + width)
        clean[place] *= rng.choice([0.35, 0.6, 1.7])
        changed[place] = True
    return clean, changed


def trials():
    """Each is a clean series, a noisy one, its axis, the parts that are scored, and a quality."""
    rng = np.random.default_rng(0)
    for i, scene in enumerate(islice(scenes(), 0, None, 4)):
        clean, changed = dates_of(scene, rng)
        noisy = nd.add_noise(clean, SPECKLE[i % len(SPECKLE)], seed=i)
        yield clean, noisy, 0, (..., changed), ("best", "fast")[i % 3 == 2]
    pictures = data.chelsea(), data.coffee(), data.immunohistochemistry(), data.colorwheel()
    for i, picture in enumerate(pictures * 2):
        top, left = rng.integers(0, 120, 2)
        clean = picture[top : top + 176, left : left + 176].astype(float)
        noisy = nd.add_noise(clean, nd.Gaussian(rng.uniform(15, 40)), seed=i)
        yield clean, noisy, -1, (...,), ("best", "fast")[i % 3 == 2]


def score(trial):
    clean, noisy, axis, parts, quality = trial
    result = nd.denoise(noisy, joint_axis=axis, quality=quality)
    return np.mean([-10 * np.log10(np.mean((result - clean)[part] ** 2)) for part in parts])


def main(evaluations=120):
    fixed = list(trials())

    def mean_score(constants):
        with patch.object(method, "FITTED", constants):
            return np.mean([score(trial) for trial in fixed])

    tune_factors(FITTED, mean_score, evaluations)


if __name__ == "__main__":
    main(*sys.argv[1:])
