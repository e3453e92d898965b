"""The weights for the two tables whose papers tune against the clean image and print none.

Usage: python benchmarks/tune_papers.py FOLDER

It prints the best of a small grid for each entry. Those are stored in `experiments/papers/`.
"""

import sys
from dataclasses import replace
from itertools import product

from papers import images_for

from napari_despeckle._notes import collected
from napari_despeckle.experiments.registry import PAPERS
from napari_despeckle.experiments.repeating import repeat
from napari_despeckle.experiments.table import PSNR

FACTORS = (0.55, 0.7, 0.85, 1.05)


def hao_grid(model, noise, _):
    cv = noise.looks**-0.5
    return {
        "aa": [{"sigma": k * cv} for k in (0.9, 0.97, 1.04, 1.1, 1.16, 1.22)],
        "hmw": [{"alpha2": k * cv} for k in FACTORS],
        "sparse": [{"a": a, "lam": a / (k * cv)} for a, k in product((0.1, 0.5), (*FACTORS, 1.3))],
        "hybrid": [
            {"lam": lam, "alpha": 5 * k * cv} for lam, k in product((0.1, 1), (0.42, *FACTORS))
        ],
    }[model]


def chumchob_grid(_, noise, clean):
    return [
        {"alpha1": k * 255 / (noise.sigma + noise.cv * clean.mean())}
        for k in (0.9, 1.1, 1.3, 1.6, 2)
    ]


def tune(folder, paper, table, grid_of):
    for case in table.cases:
        planes = images_for(folder, paper, table, case.picture)[case.picture]
        for run in case.runs:
            grid = grid_of(run.model, case.degradation.noises[0], planes[0])
            runs = tuple(replace(run, options={**run.options, **point}) for point in grid)
            with collected():
                findings = repeat(table, [replace(case, runs=runs)], planes, lambda _: None)
                scores = [finding.ours[PSNR] for finding in findings]
            best = grid[scores.index(max(scores))]
            weights = (f"{name}={value:.4g}" for name, value in best.items())
            print(case.picture, case.label, run.model, *weights, sep=", ", flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for key, number, grid in ("hao", 1, hao_grid), ("chumchob", 2, chumchob_grid):
        tune(sys.argv[1], PAPERS[key], PAPERS[key].table(number), grid)
