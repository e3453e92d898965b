"""Scenes cut from real scientific pictures. Their fine structure often looks like noise.

The folder has a sub-folder per source, and an `index.csv` that gives each `file` its own
`noise_over_range`. `manifest.tsv` lists the files, and the package's CREDITS.md credits them.
"""

import csv
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import imageio.v3 as iio
import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage

from napari_despeckle._types import Array

from .drawing import SIDE, log_uniform, resized

#: The share of its range that a scene's own noise is blurred down to.
_OWN_NOISE = 0.004
#: A Gaussian blur of width w divides the deviation of white noise by this times w.
_NOISE_PER_WIDTH = 3.54


class Source(NamedTuple):
    #: (planes, height, width)
    planes: Array
    noise_over_range: float


def files(folder: Path) -> dict[Path, float]:
    """Each picture's own noise, over its range."""
    with (folder / "index.csv").open(encoding="utf-8") as index:
        return {
            folder / row["file"]: float(row["noise_over_range"]) for row in csv.DictReader(index)
        }


def specimens(folder: Path, count: int, seed: int = 0) -> Array:
    """(count, SIDE, SIDE) scenes. A group's share grows as the root of its number of files."""
    groups: dict[Path, list[Source]] = defaultdict(list)
    for path, noise in files(folder).items():
        pixels = iio.imread(path)
        groups[path.parent].append(Source(pixels.reshape(-1, *pixels.shape[-2:]), noise))
    sources = [source for group in groups.values() for source in group]
    shares = np.array([len(group) ** -0.5 for group in groups.values() for _ in group])
    rngs = (np.random.default_rng([4, seed, i]) for i in range(count))
    scenes = (
        _crop(rng, sources[rng.choice(len(sources), p=shares / shares.sum())]) for rng in rngs
    )
    return np.stack([scene.astype("f2") for scene in scenes])


def _crop(rng: Generator, source: Source) -> Array:
    plane = source.planes[rng.integers(len(source.planes))].astype("f4")
    low, high = np.quantile(plane, [0.001, 0.999])
    width = max(rng.uniform(0.3, 0.8), source.noise_over_range / (_NOISE_PER_WIDTH * _OWN_NOISE))
    plane = ndimage.gaussian_filter((plane - low) / max(high - low, 1), min(width, 1.1))
    span = SIDE if rng.random() < 0.5 else int(SIDE * log_uniform(rng, 0.75, 2))
    plane = np.pad(plane, [(0, max(span - side, 0)) for side in plane.shape], "symmetric")
    top, left = (rng.integers(side - span + 1) for side in plane.shape)
    scene = resized(plane[top : top + span, left : left + span], SIDE, Image.Resampling.BICUBIC)
    return np.asarray(np.clip(scene, 0, 4) + log_uniform(rng, 0.003, 0.2))
