"""What users measure on a result, beside the source and a Gaussian blur.

Usage: python benchmarks/measurements.py [SEEDS]
"""

import sys
import warnings
from functools import partial

import numpy as np
from experiments import EXPERIMENTS
from report import table
from scipy import ndimage

import napari_despeckle as nd


def gaussian_blur(image, ndim=2, **_):
    """Of 1.5 pixels, along the spatial axes."""
    return ndimage.gaussian_filter(image, 1.5, axes=range(-ndim, 0))


METHODS = {
    "Source": lambda image, **_: image,
    "Gaussian blur": gaussian_blur,
    "`fast`": nd.denoise,
    "`best`": partial(nd.denoise, quality="best"),
}


def main(seeds=3):
    figures = {}
    warnings.simplefilter("ignore")
    for experiment in EXPERIMENTS:
        for method, restore in METHODS.items():
            for seed in range(int(seeds)):
                for row in experiment(restore, np.random.default_rng(seed)):
                    figures.setdefault(row.name, {}).setdefault(method, []).append(row.value)
    rows = [(name, *(f"{np.mean(v):.2f}" for v in own.values())) for name, own in figures.items()]
    table(f"Measurements, as means over {seeds} seeds", ["Measured", *METHODS], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
