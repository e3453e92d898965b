"""How often the noise estimate is far too high, and how often it says so.

Usage: python benchmarks/doubt.py [PICTURES]

The pictures are drawn as for training, but from other seeds and from photographs that no network
has seen. An estimate is too high if it has over 1.5 times the true deviation, and that is over a
third of the deviation within a patch, so that a visible part of the scene would go.
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np
from report import table
from skimage import data

from napari_despeckle.noise.estimation.features import PatchGrid
from napari_despeckle.noise.estimation.survey import survey

sys.path.append(str(Path(__file__).parent.parent))
from training import pictures, scenes

FAMILIES = ("clean", "gaussian", "poisson", "poisson", "intensity", "amplitude", "ultrasound")
PHOTOGRAPHS = (data.coins, data.chelsea, data.coffee, data.brick, data.immunohistochemistry)


def trials(count):
    """For each picture: its family, whether its estimate is too high, and whether it is doubted."""
    photographs = [np.atleast_3d(one()) / np.float32(255) for one in PHOTOGRAPHS]
    drawn = scenes.draw(photographs, np.full(len(photographs), 0.2), scale=0.1, seed=1)
    for i in range(count):
        family = FAMILIES[i % len(FAMILIES)]
        made = pictures.picture(np.random.default_rng([9, i]), drawn, family)
        grid = PatchGrid(made.noisy[None])
        if grid.usable.sum() < 100:
            continue
        found, usable = survey(made.noisy[None], "auto"), grid.usable.ravel()
        claimed = np.median(found.family.deviation(grid.patches.mean[usable]))
        true = np.median(PatchGrid(made.deviation[None]).patches.mean[usable])
        yield family, claimed > max(1.5 * true, grid.scale.unit / 3), bool(found.doubt)


def main(count=2100):
    counts = Counter(trials(int(count)))
    rows = [
        [family, *(counts[family, high, said] for high in (False, True) for said in (False, True))]
        for family in dict.fromkeys(FAMILIES)
    ]
    header = ["Noise", "Sound", "Sound, doubted", "Too high, silent", "Too high, doubted"]
    table("Estimates", header, rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
